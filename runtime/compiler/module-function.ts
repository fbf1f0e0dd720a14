// Turns a bundled ES module into a function, since a module runs only once on a thread and a function as often as asked.
import type { AnyNode, Identifier, ImportDeclaration, Literal, Program as Tree } from "acorn";
import { simple } from "acorn-walk";
import { AT, CHAINS, SUSPEND } from "./announce";
import { SEE_PROMISE } from "./failure-facts";
import type { Patch } from "./patch";
import { TOP_LEVEL, type WantedName } from "./program";

const LINKER = "__rankscopeLinker";
const FILE = "__rankscopeFile";

export interface Wrapping {
  entry: string;
  strict: boolean;
  debug: boolean;
}

export function nameOf(node: Identifier | Literal): string {
  return node.type === "Identifier" ? node.name : String(node.value);
}

/** Takes the module syntax out, and returns what goes before and after the code. */
export function wrapModule(tree: Tree, patch: Patch, { entry, strict, debug }: Wrapping): [string, string] {
  const bindings = [
    `${CHAINS} = ${LINKER}.chains`,
    `{ at: ${AT}, suspend: ${SUSPEND} } = ${CHAINS}`,
    `${SEE_PROMISE} = ${LINKER}.promises.see`,
  ];
  const used = new Set<string>();
  const files = bindFiles(tree, patch, entry, used);
  let defaultExport = "undefined";
  for (const node of tree.body) {
    if (node.type === "ExportDefaultDeclaration") {
      // The bundler leaves this form only for the result of a CommonJS entry file.
      defaultExport = "__rankscopeExports?.default ?? __rankscopeExports";
      patch.replace(node.start, node.declaration.start, "var __rankscopeExports = ");
    } else if (node.type === "ExportNamedDeclaration") {
      const local = node.specifiers.find(({ exported }) => nameOf(exported) === "default")?.local;
      if (local) defaultExport = nameOf(local);
      patch.blank(node.start, node.end);
    } else if (node.type === "ImportDeclaration" || node.type === "ExportAllDeclaration") {
      if (node.type === "ImportDeclaration") bindings.push(...importBindings(node, patch, used));
      patch.blank(node.start, node.end);
    }
  }
  bindings.push(...files.map((file, index) => `${FILE}${index} = ${LINKER}.file(${JSON.stringify(file)})`));

  // V8 hides a variable from inner functions that do not use it, unless `eval` might.
  const keepVariables = debug ? ' eval("");' : "";
  // At each pause, V8 copies all of the runtime's variables for each of its frames. This leaves none on the stack.
  const leaveRuntime = debug ? " await null;" : "";
  const endCalls = debug ? "" : `${CHAINS}.current = ${CHAINS}.none; `;
  return [
    `(${LINKER}) => { ${strict ? '"use strict"; ' : ""}const ${bindings.join(", ")}; return { "${TOP_LEVEL}": async () => {${leaveRuntime}`,
    `${endCalls}return ${defaultExport};${keepVariables} } }["${TOP_LEVEL}"]; }`,
  ];
}

function importBindings({ source, specifiers }: ImportDeclaration, patch: Patch, used: ReadonlySet<string>): string[] {
  const namespace = (wanted?: WantedName): string =>
    `${LINKER}.namespace(${JSON.stringify(source.value)}, ${JSON.stringify(wanted)})`;
  if (specifiers.length === 0) return [`{} = ${namespace()}`];
  return specifiers.map((specifier) => {
    if (specifier.type === "ImportNamespaceSpecifier") return `${specifier.local.name} = ${namespace()}`;
    const name = specifier.type === "ImportSpecifier" ? nameOf(specifier.imported) : "default";
    // A name that is only passed on may be a type's.
    const wanted = used.has(specifier.local.name) ? { name, site: patch.origin(specifier.start) } : undefined;
    return `${specifier.local.name} = ${namespace(wanted)}[${JSON.stringify(name)}]`;
  });
}

/** Gives each file its own `import.meta`, `require` and `import()`. Returns those that use them, and notes `used` names. */
function bindFiles(tree: Tree, patch: Patch, entry: string, used: Set<string>): string[] {
  const files: string[] = [];
  const bind = (start: number, end: number, member: string): void => {
    const file = patch.origin(start)?.file ?? entry;
    if (!files.includes(file)) files.push(file);
    patch.replace(start, end, `${FILE}${files.indexOf(file)}.${member}`);
  };
  simple(tree, {
    MetaProperty: ({ meta, start, end }) => meta.name === "import" && bind(start, end, "meta"),
    Identifier: ({ name, start, end }) => {
      used.add(name);
      if (name === "__require") bind(start, end, "require");
    },
    ImportExpression: ({ start }) => bind(start, start + "import".length, "import"),
    // `require.main === module`: the bundler's `module` is not Node's.
    BinaryExpression: ({ left, right }) => {
      const other = isRequireMain(left) ? right : isRequireMain(right) ? left : null;
      if (other?.type === "Identifier" && /^module\d*$/.test(other.name)) bind(other.start, other.end, "module");
    },
  });
  return files;
}

function isRequireMain(node: AnyNode): boolean {
  if (node.type !== "MemberExpression" || node.object.type !== "Identifier") return false;
  return node.object.name === "__require" && node.property.type === "Identifier" && node.property.name === "main";
}
