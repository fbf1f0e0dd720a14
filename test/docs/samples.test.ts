import { readFileSync } from "node:fs";
import { join } from "node:path";
import { globSync } from "tinyglobby";
import { expect, test } from "vitest";
import { reportOf } from "../cli/command";

const SAMPLES = join(__dirname, "..", "..", "samples");
const index = readFileSync(join(SAMPLES, "README.md"), "utf8");
const programs = globSync("*/*.ts", { cwd: SAMPLES, ignore: "vitest/**" });
const folders = [...new Set(programs.map((path) => path.split("/")[0]))];

test.each(folders)("the samples in %s pass", async (folder) => {
  const { tests, status } = await reportOf(["test", folder], { cwd: SAMPLES });
  expect(tests.filter((one) => one.status !== "passed").map((one) => `${one.name}: ${one.message}`)).toEqual([]);
  expect(status).toBe(0);
  if (folder === "faults") return;
  // A sample that is meant to be right sets a good example: it has no warning either.
  const warned = tests.filter((one) => one.report.ok && one.report.findings.length > 0);
  expect(warned.map((one) => one.name)).toEqual([]);
});

test("the index names every sample, or its folder", () => {
  const missing = programs.filter((path) => !index.includes(`(${path})`) && !index.includes(`(${path.split("/")[0]})`));
  expect(missing).toEqual([]);
});
