// The compiler drops an import that is used only for types, or not at all. Its name still works in expressions.
import { isBuiltin } from "node:module";
import { dirname, resolve } from "node:path";
import { LIBRARY } from "../agent";
import type { Binding, Syntax } from "./syntax";

const IMPORT = /^\s*import\s+(?:type\s+)?([\w$*{},\s]+?)\s*from\s*["']([^"']+)["']/gm;
const EXTENSION = /(?:[\\/]index)?\.[cm]?[jt]sx?$/;

/** Bindings for what `file` imports from the library, from Node and from the program's other files. */
export function unusedImports(file: string, sources: Readonly<Record<string, string>>, syntax: Syntax): Binding[] {
  return [...(sources[file] ?? "").matchAll(IMPORT)].flatMap(([, clause, specifier]) => {
    const builtin = isBuiltin(specifier) ? `process.getBuiltinModule(${JSON.stringify(specifier)})` : null;
    const module = specifier === "rankscope" ? `${LIBRARY}.api` : builtin;
    const stem = resolve(dirname(file), specifier).replace(EXTENSION, "");
    const other = Object.keys(sources).find((each) => each.replace(EXTENSION, "") === stem);
    return namesIn(clause).flatMap(([name, imported]): Binding[] => {
      const fromOther = other && imported ? syntax.topLevelName(other, imported) : undefined;
      const compiled = module ? (imported ? `${module}.${imported}` : module) : fromOther;
      return compiled ? [{ name, compiled, group: null }] : [];
    });
  });
}

/** Each local name, with the export that it stands for; null for the whole module. */
function namesIn(clause: string): [string, string | null][] {
  const [, named = ""] = /\{([^}]*)\}/.exec(clause) ?? [];
  const whole = clause.replace(/\{[^}]*\}|\*\s*as\s/g, "").match(/[\w$]+/g) ?? [];
  const parts = [...named.matchAll(/(?:type\s+)?([\w$]+)(?:\s+as\s+([\w$]+))?/g)];
  return [
    ...whole.map((name): [string, null] => [name, null]),
    ...parts.map(([, imported, name = imported]): [string, string] => [name, imported]),
  ];
}
