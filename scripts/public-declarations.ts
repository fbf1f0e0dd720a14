// Cuts the compiler's declaration files down to what the public API refers to. Whole files would bring along the
// runtime's insides, and with them types of Node that a user may not have. It relies on the layout of the compiler's
// output, in which only top-level statements start in the first column.
import { posix } from "node:path";

const STATEMENT = /(?:^\/\*\*[\s\S]*?\*\/\n)?^[a-z].*\n(?:[\s})\]>].*\n)*/gm;
const COMMENT = /\/\*[\s\S]*?\*\//g;
const DECLARED = /^(?:export |declare |abstract )*(?:class|interface|type|function|const|let|enum) (\w+)/;
const FROM = /^(import|export) (type )?\{([^}]*)\} from "([^"]+)"/;
const EXPORT_ALL = /^export \* from "([^"]+)"/;
const REFERENCE = /import\("([^"]+)"\)\.(\w+)|\w+/g;

interface Statement {
  text: string;
  /** What it declares, imports or passes on. */
  name?: string;
  /** Where an import or a re-export has it from. */
  origin?: { specifier: string; name: string };
}

/** Gives each name of an import or a re-export a statement of its own. `exportsOf` expands `export *`. */
function parse(source: string, exportsOf: (specifier: string) => string[]): Statement[] {
  return (source.match(STATEMENT) ?? []).flatMap((text): Statement[] => {
    const code = text
      .replace(COMMENT, "")
      .trim()
      .replace(EXPORT_ALL, (_, from: string) => `export { ${exportsOf(from).join(", ")} } from "${from}"`);
    const [, keyword, type = "", list, specifier] = FROM.exec(code) ?? [];
    if (!keyword) return [{ text, name: DECLARED.exec(code)?.[1] }];
    return (list.match(/[^,\s][^,]*(?<! )/g) ?? []).map((item) => {
      const [name, alias = name] = item.replace(/^type /, "").split(" as ");
      return { text: `${keyword} ${type}{ ${item} } from "${specifier}";\n`, name: alias, origin: { specifier, name } };
    });
  });
}

function isExport({ text }: Statement): boolean {
  return /^export /m.test(text);
}

export function resolveImport(importer: string, specifier: string): string {
  return posix.join(posix.dirname(importer), specifier);
}

/** By module, the declarations that the entries' exports need. `read` gives a module's whole declaration file. */
export function publicDeclarations(entries: string[], read: (module: string) => string): Map<string, string> {
  const modules = new Map<string, Statement[]>();
  const kept = new Set<Statement>();

  function statementsOf(module: string): Statement[] {
    const exportsOf = (specifier: string): string[] => [
      ...new Set(statementsOf(resolveImport(module, specifier)).flatMap((each) => (isExport(each) && each.name) || [])),
    ];
    const statements = modules.get(module) ?? parse(read(module), exportsOf);
    modules.set(module, statements);
    return statements;
  }

  function keepNamed(module: string, name: string): void {
    for (const statement of statementsOf(module)) if (statement.name === name) keep(module, statement);
  }

  function follow(module: string, specifier: string, name: string): void {
    if (specifier.startsWith(".")) keepNamed(resolveImport(module, specifier), name);
  }

  function keep(module: string, statement: Statement): void {
    if (kept.has(statement)) return;
    kept.add(statement);
    const { text, origin } = statement;
    if (origin) follow(module, origin.specifier, origin.name);
    else {
      for (const [word, specifier, name] of text.replace(COMMENT, "").matchAll(REFERENCE)) {
        if (specifier) follow(module, specifier, name);
        else keepNamed(module, word);
      }
    }
  }

  for (const entry of entries) {
    for (const statement of statementsOf(entry)) if (isExport(statement)) keep(entry, statement);
  }
  const textOf = (statements: Statement[]): string =>
    statements.flatMap((statement) => (kept.has(statement) && statement.name ? [statement.text] : [])).join("");
  // Without an export list, a declaration file exports even what is not marked so.
  return new Map([...modules].map(([module, statements]) => [module, `${textOf(statements)}export {};\n`]));
}
