// Adds what a built checkout offers to test/released. Usage: npm run snapshot -- NAME [FOLDER]
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { surfaceOf } from "../surface.ts";
import { assertionsFor } from "./declarations.mts";

const NAMES = "test/released/names.txt";

const [release, folder = "."] = process.argv.slice(2);
if (!release) throw new Error("Name the release: npm run snapshot -- NAME [FOLDER]");
const root = resolve(folder);

const earlier = existsSync(NAMES) ? readFileSync(NAMES, "utf8").trim().split("\n") : [];
writeFileSync(NAMES, `${[...new Set([...earlier, ...surfaceOf(root)])].sort().join("\n")}\n`);

const { exports } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
for (const [entry, specifier, name] of [
  [".", "rankscope", "library"],
  ["./testing", "rankscope/testing", "testing"],
]) {
  writeFileSync(`test/released/${name}-${release}.types.ts`, assertionsFor(root, exports[entry].types, specifier));
}
