// Makes a .vsix from what the build has left in dist/: one that serves every platform, or with
// `--target PLATFORM` (repeatable, or "all") a smaller one for each.
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { createVSIX } from "@vscode/vsce";
import { globSync } from "tinyglobby";
import manifest from "../package.json";
import { addPlatformPackages, PLATFORMS } from "./platform-packages";

const STAGE = ".cache/vsix";
/** Beside the bundles, where `require` finds them, so that each package picks its own binary for the Node that runs. */
const MODULES = join(STAGE, "dist", "node_modules");
const OWN_FILES = ["dist/**", "!dist/bytecode", "!dist/*.map", "samples/**", "extension/media/**", "LICENSE"];
const PACKAGE_FILES = [
  "esbuild/{package.json,LICENSE.md,lib/main.js}",
  "koffi/{package.json,LICENSE.txt,index.cjs}",
  "koffi/src/koffi/**/*.cjs",
  // Copied into folders that have no types of Node's own.
  "@types/node/**",
  "undici-types/**",
];

function copy(patterns: string[], from: string, to: string): void {
  for (const path of globSync(patterns, { cwd: from })) cpSync(join(from, path), join(to, path));
}

/** An extension's page in VS Code can follow no relative link and show no relative image. */
function withoutRelativeLinks(markdown: string): string {
  return markdown.replace(/!\[[^\]]*\]\([^):]*\)/g, "").replace(/\[([^\]]*)\]\([^):]*\)/g, "$1");
}

async function makePackage(target?: string): Promise<void> {
  rmSync(STAGE, { recursive: true, force: true });
  copy(OWN_FILES, ".", STAGE);
  copy(PACKAGE_FILES, "node_modules", MODULES);
  addPlatformPackages(MODULES, target ? [target] : PLATFORMS);
  const { scripts, dependencies, optionalDependencies, devDependencies, ...shipped } = manifest;
  writeFileSync(join(STAGE, "package.json"), JSON.stringify({ ...shipped, files: ["**"] }, null, 2));
  for (const readme of globSync("README.md")) {
    writeFileSync(join(STAGE, readme), withoutRelativeLinks(readFileSync(readme, "utf8")));
  }
  await createVSIX({
    cwd: STAGE,
    packagePath: `${[manifest.name, target, manifest.version].filter(Boolean).join("-")}.vsix`,
    target,
    dependencies: false,
    allowMissingRepository: true,
    rewriteRelativeLinks: false,
  });
}

async function main(): Promise<void> {
  const { target: given } = parseArgs({ options: { target: { type: "string", multiple: true } } }).values;
  const targets = given?.includes("all") ? PLATFORMS : given;
  const unknown = targets?.find((target) => !PLATFORMS.includes(target));
  if (unknown) throw new Error(`There is no target "${unknown}". Choose all, ${PLATFORMS.join(", ")}.`);
  for (const target of targets ?? [undefined]) await makePackage(target);
}

main().catch((error: Error) => {
  console.error(error.message);
  process.exitCode = 1;
});
