// What a running program gets for the modules that are not in its bundle.
import { existsSync } from "node:fs";
import { dirname, isAbsolute } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type Linker, TOP_LEVEL, type WantedName } from "../../compiler/program";
import { modules } from "../../mpi/core/builtins";
import { importModule } from "../starter";

export function linkImports(entry: string, rankscope: object): Pick<Linker, "namespace" | "file"> {
  const mainModule = { filename: entry, path: dirname(entry) };

  const requireFrom = (path: string): NodeJS.Require => {
    const nodeRequire = modules().createRequire(path);
    const load = (specifier: string): unknown => (specifier === "rankscope" ? rankscope : nodeRequire(specifier));
    return Object.assign(load, nodeRequire, { main: mainModule });
  };

  const namespace = (specifier: string, wanted?: WantedName): object => {
    const exports = specifier === "rankscope" ? rankscope : namespaceOf(modules().createRequire(entry)(specifier));
    if (wanted && !(wanted.name in exports)) throw missingExport(specifier, wanted);
    return exports;
  };

  const file: Linker["file"] = (path) => {
    const url = pathToFileURL(path).href;
    const fileRequire = requireFrom(path);
    const resolve = (specifier: string): string => {
      if (modules().isBuiltin(specifier)) return specifier.replace(/^(node:)?/, "node:");
      if (isAbsolute(specifier)) return pathToFileURL(specifier).href;
      if (/^(\.\.?\/|[a-z]+:)/.test(specifier)) return new URL(specifier, url).href;
      return pathToFileURL(fileRequire.resolve(specifier)).href;
    };
    const main = path === entry;
    return {
      meta: { url, filename: path, dirname: dirname(path), main, resolve },
      module: main ? mainModule : {},
      require: fileRequire,
      import: async (wanted) => {
        const specifier = String(wanted);
        if (specifier === "rankscope" || modules().isBuiltin(specifier)) return namespace(specifier);
        // Made now, while the user's line is on the stack.
        const failure = new Error();
        const target = resolve(specifier);
        return importModule(target).catch((error: unknown) => {
          throw explained(error, specifier, target, failure);
        });
      },
    };
  };
  return { namespace, file };
}

/** Node's own errors name neither the line of the `import()` nor the remedy. */
function explained(error: unknown, specifier: string, target: string, { stack = "" }: Error): unknown {
  const { code } = Object(error) as NodeJS.ErrnoException;
  const isMissing = target.startsWith("file:") && !existsSync(new URL(target));
  if (code !== "ERR_UNKNOWN_FILE_EXTENSION" && code !== "ERR_MODULE_NOT_FOUND") return error;
  const name = specifier.startsWith("file:") ? fileURLToPath(specifier) : specifier;
  const advice = isMissing
    ? "there is no such module. Check the path, and its extension"
    : `it was not compiled with the program. Put the path's start and extension in the call: import("./" + name + ".ts")`;
  const better = Object.assign(new Error(`cannot import ${name}: ${advice}`, { cause: error }), { code });
  better.stack = `${better}${stack.slice(stack.indexOf("\n"))}`;
  return better;
}

/** Imports are bound before the program's first line, so the stack is made to show the import. */
function missingExport(specifier: string, { name, site }: WantedName): SyntaxError {
  const error = new SyntaxError(`"${specifier}" has no export named "${name}"`);
  if (site) error.stack = `${error}\n    at ${TOP_LEVEL} (${site.file}:${site.line}:${site.column})`;
  return error;
}

/** Copies descriptors, not values: some of Node's exports are getters that load more modules, or warn. */
function namespaceOf(exports: { __esModule?: boolean; default?: unknown }): object {
  const value = exports?.__esModule && "default" in exports ? exports.default : exports;
  return Object.create(null, { ...Object.getOwnPropertyDescriptors(exports), default: { value, enumerable: true } });
}
