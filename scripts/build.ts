// Bundles every entry point into dist/.
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type BuildFailure, type BuildOptions, build } from "esbuild";
import { globSync } from "tinyglobby";
import loadAssembler from "wabt";
import { vectorSource } from "../runtime/engine/embedded/collectives/vector-source";
import { buildCore } from "../runtime/engine/embedded/core/build";

/** Adds source maps, so that a debugger shows the TypeScript. */
const DEVELOPMENT = process.argv.includes("--development");

const NODE: BuildOptions = {
  platform: "node",
  format: "cjs",
  target: "node20",
  // Some bundled packages are ES modules that ask where they are.
  define: { "import.meta.url": "__filename" },
  external: ["esbuild", "koffi", "vscode"],
};
const BROWSER: BuildOptions = {
  platform: "browser",
  format: "iife",
  target: "es2022",
  minify: true,
  loader: { ".css": "text" },
};

const BUNDLES: [name: string, entry: string, options: BuildOptions][] = [
  ["cli", "cli/start.ts", { ...NODE, banner: { js: "#!/usr/bin/env node" } }],
  ["native-rank", "runtime/launch/native/rank-main.ts", NODE],
  ["index", "runtime/mpi/index.ts", NODE],
  ["testing", "runtime/test-runner/testing.ts", NODE],
  ["adapter", "debug-adapter/main.ts", NODE],
  ["extension", "extension/extension.ts", NODE],
  ["editor-worker", "extension/worker/main.ts", NODE],
  ["array-view", "extension/array/page/main.ts", BROWSER],
  ["viewer", "viewer/page/main.ts", BROWSER],
];

function bundle(name: string, entry: string, options: BuildOptions): Promise<unknown> {
  return build({
    ...options,
    entryPoints: [entry],
    outfile: `dist/${name}.js`,
    bundle: true,
    logLevel: "warning",
    sourcemap: DEVELOPMENT,
  });
}

/** NAME.js starts NAME.bundle.js, which is one function. */
async function bundleCached(name: string, entry: string, options: BuildOptions): Promise<void> {
  const banner = { js: "(function (require, __filename, __dirname, module, starter) {" };
  await bundle(`${name}.bundle`, entry, { ...NODE, banner, footer: { js: "})" }, minifySyntax: true });
  const file = `dist/${name}.bundle.js`;
  // Text in ASCII needs no decoding. esbuild leaves other characters in comments and regular expressions.
  const text = readFileSync(file, "utf8").replace(
    /[\u0080-\uffff]/g,
    (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );
  writeFileSync(file, text);
  const hash = createHash("sha256").update(text).digest("hex").slice(0, 12);
  const define = { BUNDLE: JSON.stringify(name), BUNDLE_HASH: JSON.stringify(hash) };
  await bundle(name, "runtime/launch/cached-start.ts", { ...options, define });
}

async function assembleKernels(): Promise<void> {
  const { parseWat } = await loadAssembler();
  const { buffer } = parseWat("reduce.wat", vectorSource(), { simd: true, threads: true }).toBinary({});
  writeFileSync("dist/reduce.wasm", buffer);
}

async function main(): Promise<void> {
  const stale = globSync(["dist/bytecode", "dist/tracer", "dist/*.map", "dist/*.bundle.js"], {
    onlyFiles: false,
    expandDirectories: false,
  });
  for (const path of stale) rmSync(path, { recursive: true, force: true });
  mkdirSync("dist", { recursive: true });
  // It is compiled on the user's machine, with the user's MPI.
  cpSync("runtime/tracer/core", "dist/tracer", { recursive: true });
  await Promise.all([
    assembleKernels(),
    buildCore("dist/core.wasm"),
    bundleCached("command", "cli/main.ts", NODE),
    bundleCached("compile-ahead", "cli/compile-ahead.ts", NODE),
    bundleCached("session", "debug-adapter/job-process.ts", NODE),
    bundleCached("rank", "runtime/launch/embedded/lane/worker.ts", NODE),
    ...BUNDLES.map((each) => bundle(...each)),
  ]);
}

main().catch((error: Partial<BuildFailure>) => {
  // esbuild has printed its own.
  if (!error.errors) console.error(error);
  process.exitCode = 1;
});
