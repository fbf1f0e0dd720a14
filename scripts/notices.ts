// Writes dist/THIRD-PARTY-NOTICES.txt: the licence of each package whose code the bundles hold.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

// esbuild puts a comment with its path before each file of a bundle.
const BUNDLED_PACKAGE = /^\s*\/\/ ((?:.*\/)?node_modules\/(?:@[^/]+\/)?[^/]+)\//gm;

function noticeOf(folder: string): string {
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"));
  const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
  if (!licence) throw new Error(`${name} is bundled, but has no licence file.`);
  return `======== ${name} ${version} ========\n\n${readFileSync(join(folder, licence), "utf8").trim()}\n`;
}

const folders = readdirSync("dist")
  .filter((file) => file.endsWith(".js"))
  .flatMap((file) => [...readFileSync(join("dist", file), "utf8").matchAll(BUNDLED_PACKAGE)])
  .map(([, folder]) => folder);
writeFileSync("dist/THIRD-PARTY-NOTICES.txt", [...new Set(folders)].sort().map(noticeOf).join("\n"));
