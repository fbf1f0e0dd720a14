// Bundles every entry point into dist/.
import { type BuildOptions, build } from "esbuild";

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
  ["cli", "cli/main.ts", { ...NODE, banner: { js: "#!/usr/bin/env node" } }],
  ["rank", "runtime/launch/rank/worker.ts", NODE],
  ["native-rank", "runtime/launch/native/rank-main.ts", NODE],
  ["index", "runtime/mpi/index.ts", NODE],
  ["testing", "runtime/launch/testing.ts", NODE],
  ["adapter", "debug-adapter/main.ts", NODE],
  ["extension", "extension/extension.ts", NODE],
  ["editor-worker", "extension/worker/main.ts", NODE],
  ["viewer", "extension/viewer/page/main.ts", BROWSER],
];

async function main(): Promise<void> {
  await Promise.all(
    BUNDLES.map(([name, entry, options]) =>
      build({ ...options, entryPoints: [entry], outfile: `dist/${name}.js`, bundle: true, logLevel: "warning" }),
    ),
  );
}

main().catch(() => {
  process.exitCode = 1;
});
