// Gathers a program's files and packages into one ES module.
import { existsSync, readFileSync } from "node:fs";
import { createRequire, isBuiltin } from "node:module";
import { dirname, extname, join, relative, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { type BuildFailure, build, type Loader, type Message, type PluginBuild, transform } from "esbuild";
import { LaunchError } from "../support/launch-error";
import { notUtf8, readText } from "../support/text-file";
import { CompileError, type CompileProblem } from "./compile-error";
import { ComputedImports, TABLE_ENDING } from "./computed-imports";

export interface Bundle {
  code: string;
  /** The source map's `mappings`, and its sources as absolute paths. */
  mappings: string;
  paths: string[];
  names: string[];
  /** The text of the user's files, data files too. */
  texts: Map<string, string>;
  /** False for a CommonJS entry file, which may rely on sloppy mode. */
  strict: boolean;
}

const LOADERS: Record<string, Loader> = {
  ".ts": "ts",
  ".mts": "ts",
  ".cts": "ts",
  ".tsx": "tsx",
  ".js": "js",
  ".mjs": "js",
  ".cjs": "js",
  ".jsx": "jsx",
  ".json": "json",
  ".txt": "text",
};

/** Packages through which others find their native addons, by ways that do not survive bundling. */
const ADDON_FINDERS = /^(bindings|node-gyp-build.*|node-addon-api|nan|prebuild-install|.*node-pre-gyp)$/;

/** `broken` is as in ComputedImports. */
export async function bundle(entry: string, broken: ReadonlyMap<string, string> = new Map()): Promise<Bundle> {
  const computed = new ComputedImports(broken);
  const folder = dirname(entry);
  const texts = new Map<string, string>();
  const isUsers = (file: string): boolean => !relative(folder, file).split(/[\\/]/).includes("node_modules");
  const setup = (plugin: PluginBuild): void => {
    plugin.onResolve({ filter: new RegExp(`${TABLE_ENDING}$`) }, ({ path }) => ({ path }));
    resolveImports(plugin, isUsers);
    plugin.onLoad({ filter: /$/, namespace: "file" }, async ({ path }) => {
      const loader = LOADERS[extname(path).toLowerCase()] ?? (path === entry ? "ts" : undefined);
      if (!loader) return undefined;
      const table = computed.table(path);
      if (table !== undefined) return { contents: table, loader, resolveDir: folder };
      const { text, exact } = readText(path);
      if (isUsers(path)) {
        // A stray byte in a comment does no harm.
        if (!exact && (await survives("\uFFFD", text, loader))) throw notUtf8(path, text);
        texts.set(path, text);
      }
      // Sites and import.meta belong to the file that runs, not to whatever it was generated from.
      const contents = text.replace(/^(\/[/*])[#@](?= sourceMappingURL=)/gm, "$1 ");
      const isUsersCode = isUsers(path) && loader !== "json" && loader !== "text";
      return { contents: isUsersCode ? await computed.rewrite(path, contents, loader) : contents, loader };
    });
  };

  try {
    const { outputFiles, metafile } = await build({
      entryPoints: [entry],
      absWorkingDir: folder,
      outfile: "bundle.js",
      write: false,
      bundle: true,
      format: "esm",
      platform: "node",
      target: "node20",
      charset: "utf8",
      // The debugger shows variables that nothing reads, too.
      treeShaking: false,
      sourcemap: "external",
      sourcesContent: false,
      legalComments: "none",
      metafile: true,
      define: { __dirname: "import.meta.dirname", __filename: "import.meta.filename" },
      logLevel: "silent",
      plugins: [{ name: "rankscope", setup }],
    });
    const [map, code] = [".map", ".js"].map((end) => outputFiles.find(({ path }) => path.endsWith(end))?.text ?? "");
    const { mappings, sources, names } = JSON.parse(map) as { mappings: string; sources: string[]; names: string[] };
    const base = pathToFileURL(entry);
    const paths = sources.map((source) => {
      const url = new URL(source, base);
      return url.protocol === "file:" ? fileURLToPath(url) : source;
    });
    const entryInput = metafile.inputs[metafile.outputs["bundle.js"].entryPoint ?? ""];
    const strict = entryInput?.format !== "cjs" || !/\.c?js$/i.test(entry);
    return { code, mappings, paths, names, texts, strict };
  } catch (error) {
    const { errors } = error as Partial<BuildFailure>;
    if (!errors) throw new LaunchError(`cannot compile ${entry}: ${(error as Error).message}`);
    // A file that merely fits the pattern of a computed import may be unfinished, and never be loaded.
    const unneeded = errors.flatMap(({ location, text }): [string, string][] => {
      const file = location ? resolve(folder, location.file) : entry;
      const isNew = file !== entry && computed.candidates.has(file) && !broken.has(file);
      return isNew ? [[file, `${text} (line ${location?.line})`]] : [];
    });
    if (unneeded.length > 0) return bundle(entry, new Map([...broken, ...unneeded]));
    throw (
      errors.find(({ detail }) => detail instanceof LaunchError)?.detail ??
      new CompileError(errors.map((message) => problemOf(message, folder)))
    );
  }
}

function resolveImports(plugin: PluginBuild, isUsers: (file: string) => boolean): void {
  const inner = Symbol("inner");
  plugin.onResolve({ filter: /^[^./]|\.node$/ }, async ({ path, importer, kind, resolveDir, pluginData }) => {
    if (pluginData === inner || kind === "entry-point") return undefined;
    if (path === "rankscope" || isBuiltin(path)) return { path, external: true };
    const found = await plugin.resolve(path, { importer, kind, resolveDir, pluginData: inner });
    // A package may name optional modules that it never loads.
    if (found.errors.length > 0)
      return kind === "import-statement" || isUsers(importer) ? undefined : { path, external: true };
    if (found.path.endsWith(".node")) return { path: found.path, external: true };
    if (found.external || isUsers(found.path) || !hasAddon(found.path)) return undefined;
    return { path: createRequire(importer).resolve(path), external: true };
  });
}

/** Whether the package that holds this file comes with native code. Node then loads it from where it lies. */
function hasAddon(file: string): boolean {
  const root = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0];
  if (!root || !existsSync(join(root, "package.json"))) return false;
  const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8").trim());
  const isForPlatform = (name: string): boolean => name.includes(`${process.platform}-${process.arch}`);
  return (
    existsSync(join(root, "binding.gyp")) ||
    Object.keys(manifest.dependencies ?? {}).some((name) => ADDON_FINDERS.test(name)) ||
    Object.keys(manifest.optionalDependencies ?? {}).some(isForPlatform)
  );
}

async function survives(character: string, text: string, loader: Loader): Promise<boolean> {
  const options = { loader, charset: "utf8", minifyWhitespace: true, legalComments: "none" } as const;
  return transform(text, options).then(
    ({ code }) => code.includes(character),
    () => true,
  );
}

function problemOf({ text, location }: Message, folder: string): CompileProblem {
  if (!location) return { message: text };
  // esbuild counts bytes.
  const bytes = Buffer.from(location.lineText);
  const column = bytes.toString("utf8", 0, location.column).length + 1;
  const { length } = bytes.toString("utf8", location.column, location.column + location.length);
  const file = resolve(folder, location.file);
  return { message: text, place: { file, line: location.line, column, text: location.lineText, length } };
}
