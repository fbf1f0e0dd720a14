// Writes the type declarations of the public API: dist/types for the npm package, and the same as one file,
// dist/rankscope.d.ts, which the extension copies into folders that have no node_modules.
import { execFileSync } from "node:child_process";
import { mkdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { publicDeclarations, resolveImport } from "./public-declarations";

const EMITTED = ".cache/declarations";
const LIBRARY = "runtime/mpi/index";
const TESTING = "runtime/test-runner/testing";
const RELATIVE_IMPORT = /(?<=from |import\(|import )"(\.[^"]*)"/g;

function readEmitted(module: string): string {
  return readFileSync(join(EMITTED, `${module}.d.ts`), "utf8").replaceAll("\r\n", "\n");
}

function asAmbientModule([module, text]: [string, string]): string {
  const nameOf = (path: string): string => JSON.stringify(path === LIBRARY ? "rankscope" : `rankscope:${path}`);
  const body = text
    .replace(RELATIVE_IMPORT, (_, specifier: string) => nameOf(resolveImport(module, specifier)))
    .replace(/^(export )?declare /gm, "$1")
    .replace(/^(?=.)/gm, "    ");
  return `declare module ${nameOf(module)} {\n${body}}\n`;
}

const compiler = join(dirname(require.resolve("typescript/package.json")), "bin", "tsc");
for (const folder of [EMITTED, "dist/types"]) rmSync(folder, { recursive: true, force: true });
execFileSync(process.execPath, [compiler, "--project", "scripts/tsconfig.types.json"], { stdio: "inherit" });

for (const [module, text] of publicDeclarations([LIBRARY, TESTING], readEmitted)) {
  const path = join("dist/types", `${module}.d.ts`);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
const banner = '// The types of `import * as MPI from "rankscope"`, for editors. Programs run without this file.\n';
writeFileSync(
  "dist/rankscope.d.ts",
  banner + [...publicDeclarations([LIBRARY], readEmitted)].map(asAmbientModule).join(""),
);
