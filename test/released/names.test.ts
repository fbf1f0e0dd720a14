// What a release has offered may only grow. `tsc` checks the declarations, in the *.types.ts files beside this one.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { surfaceOf } from "../../scripts/surface";

test("every released flag, rule, command, setting, launch attribute and sample is still there", () => {
  const released = readFileSync(join(__dirname, "names.txt"), "utf8").trim().split("\n");
  const offered = new Set(surfaceOf(join(__dirname, "..", "..")));
  expect(released).toContain("flag run --buffering");
  expect(released.filter((name) => !offered.has(name))).toEqual([]);
});
