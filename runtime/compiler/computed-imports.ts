// import(`./${name}.ts`) can load any file that fits its pattern, so all of those go into the bundle. esbuild would also
// take what lies in node_modules, and declaration files. Here each such call gets a table of the user's own files.
import { basename, dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { originalPositionFor, TraceMap } from "@jridgewell/trace-mapping";
import { type AnyNode, parse } from "acorn";
import { simple } from "acorn-walk";
import { type Loader, transform } from "esbuild";

export const TABLE_ENDING = ".import-table.js";
const MAY_HAVE_ONE = /\b(import|require)\s*\(\s*(`\.|["']\.[^"'\n]*["']\s*\+)/;
const NOT_MODULES = ["**/node_modules/**", "**/*.d.{ts,mts,cts}"];
const MODULE_FILE = /\.([cm]?[jt]sx?|json|txt)$/i;

interface ComputedCall {
  keyword: "import" | "require";
  /** In the transformed code. */
  position: { line: number; column: number };
  /** The fixed pieces of the path. A computed piece stands between each two. */
  pieces: string[];
}

/** The tables of one bundle. They are modules that exist only in memory. */
export class ComputedImports {
  private readonly tables = new Map<string, string>();
  /** Files that fit a pattern, and that nothing need load. */
  readonly candidates = new Set<string>();

  /** `broken` gives the files that do not compile, with the reason. Loading one is then an error at run time. */
  constructor(private readonly broken: ReadonlyMap<string, string>) {}

  table(path: string): string | undefined {
    return this.tables.get(path);
  }

  /** Sends the file's computed calls to their tables. Lines and columns stay as they are. */
  async rewrite(file: string, text: string, loader: Loader): Promise<string> {
    if (!MAY_HAVE_ONE.test(text)) return text;
    const result = await transform(text, { loader, sourcemap: "external", target: "node20" }).catch(() => null);
    if (!result) return text;
    const map = new TraceMap(result.map);
    const lines = text.split(/(?<=\n|\r(?!\n))/);
    const added: string[] = [];
    for (const [index, { keyword, position, pieces }] of computedCalls(result.code).entries()) {
      const { line, column } = originalPositionFor(map, position);
      if (line === null || !lines[line - 1]?.startsWith(keyword, column)) continue;
      const name = `$${index}`.padStart(keyword.length, "_");
      lines[line - 1] = lines[line - 1].slice(0, column) + name + lines[line - 1].slice(column + keyword.length);
      // In node_modules, so that it is not taken for the user's code.
      const table = join(dirname(file), "node_modules", `${basename(file)}.${index}${TABLE_ENDING}`);
      this.tables.set(table, await this.tableOf(file, keyword, pieces));
      const from = JSON.stringify(table);
      // An import statement would turn a CommonJS file into an ES module.
      const isModule = keyword === "import" && !/\b(module\.exports|exports\.\w+)\s*=/.test(result.code);
      added.push(
        isModule
          ? `import { load as ${name} } from ${from};`
          : `function ${name}(path) { return require(${from}).load(path); }`,
      );
    }
    return `${lines.join("")}\n${added.join(" ")}`;
  }

  private async tableOf(file: string, keyword: ComputedCall["keyword"], pieces: string[]): Promise<string> {
    const folder = dirname(file);
    const { escapePath, glob } = await import("tinyglobby");
    const pattern = patternOf(pieces.map((piece) => escapePath(piece)));
    const found = await glob(pattern, { cwd: folder, ignore: NOT_MODULES, expandDirectories: false });
    const cases = found.sort().flatMap((path) => {
      if (!MODULE_FILE.test(path)) return [];
      const target = join(folder, path);
      this.candidates.add(target);
      const reason = this.broken.get(target);
      const error = `new SyntaxError(${JSON.stringify(`cannot compile ${target}: ${reason}`)})`;
      const failure = keyword === "import" ? `return Promise.reject(${error})` : `throw ${error}`;
      const action = reason === undefined ? `return ${keyword}(${JSON.stringify(target)})` : failure;
      return [`case ${JSON.stringify(path.startsWith("../") ? path : `./${path}`)}: ${action};`];
    });
    const other =
      keyword === "import"
        ? `import(new URL(path, ${JSON.stringify(pathToFileURL(file).href)}).href)`
        : `require(require("node:path").resolve(${JSON.stringify(folder)}, path))`;
    return `export function load(path) { switch (path) { ${cases.join(" ")} } return ${other}; }`;
  }
}

/** As in esbuild, a computed piece after a slash may span folders. */
function patternOf(pieces: string[]): string {
  return pieces.reduce((pattern, piece, index) => {
    const wildcard = index === 0 || pattern.endsWith("*") ? "" : pattern.endsWith("/") ? "**/*" : "*";
    return pattern + wildcard + piece;
  }, "");
}

function computedCalls(code: string): ComputedCall[] {
  const calls: ComputedCall[] = [];
  const add = (keyword: ComputedCall["keyword"], { loc }: AnyNode, path: AnyNode | undefined): void => {
    const pieces = path ? piecesOf(path) : [];
    if (loc && pieces.length > 1 && /^\.\.?\//.test(pieces[0])) calls.push({ keyword, position: loc.start, pieces });
  };
  const options = { ecmaVersion: "latest", locations: true, allowReturnOutsideFunction: true } as const;
  let tree: AnyNode;
  try {
    tree = parse(code, { ...options, allowImportExportEverywhere: true, allowAwaitOutsideFunction: true });
  } catch {
    // The compiler reports it, with its line.
    return [];
  }
  simple(tree, {
    ImportExpression: (node) => add("import", node, node.source),
    CallExpression: (node) => {
      if (node.callee.type === "Identifier" && node.callee.name === "require") add("require", node, node.arguments[0]);
    },
  });
  return calls;
}

function piecesOf(node: AnyNode): string[] {
  if (node.type === "Literal") return [String(node.value)];
  if (node.type === "TemplateLiteral") return node.quasis.map(({ value }) => value.cooked ?? "");
  if (node.type !== "BinaryExpression" || node.operator !== "+") return ["", ""];
  const [left, [first, ...rest]] = [piecesOf(node.left), piecesOf(node.right)];
  return [...left.slice(0, -1), left.at(-1) + first, ...rest];
}
