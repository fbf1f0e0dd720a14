// The declarations that users get are cut down from the source's, so they are checked too.
import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { scratch } from "../cli/scratch";

const ROOT = join(__dirname, "..", "..");
const { folder } = scratch();

test("the shipped declarations satisfy every release, and serve every sample", () => {
  const files = globSync(["dist/rankscope.d.ts", "test/released/library-*.types.ts", "samples/*/*.ts"], {
    cwd: ROOT,
    absolute: true,
    ignore: "samples/vitest",
  });
  const compilerOptions = {
    strict: true,
    noEmit: true,
    module: "preserve",
    target: "es2023",
    moduleDetection: "force",
    types: ["node"],
    typeRoots: [join(ROOT, "node_modules/@types")],
  };
  const project = folder({ "tsconfig.json": JSON.stringify({ compilerOptions, files }) });
  const { stdout, status } = spawnSync(
    process.execPath,
    [join(ROOT, "node_modules/typescript/bin/tsc"), "-p", project],
    { encoding: "utf8" },
  );
  expect([stdout, status]).toEqual(["", 0]);
});
