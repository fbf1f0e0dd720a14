// A trace of each released format version. These files never change: every later release must open them whole.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { FORMAT_VERSION } from "../../runtime/trace/file-format";
import { readTrace } from "../../runtime/trace/reader";
import { reportOf } from "../cli/command";
import { scratch } from "../cli/scratch";

const { folder } = scratch();
const VERSION_1 = join(__dirname, "version-1.mpitrace");
const OUTPUT = ["1 0.7116306275151595 1797562771340\n3\n", "3\n", "3\n"];

function summary({ ranks, findings, warnings }) {
  const found = findings.map(({ rule, sites }) => [rule, ...sites.map(({ rank, line }) => `${rank}@${line}`)]);
  return { output: ranks.map(({ stdout }) => stdout), found, warnings };
}
const EXPECTED = { output: OUTPUT, found: [["type-mismatch", "2@13", "0@10"]], warnings: undefined };

test("there is a trace of every version", () => {
  expect(readdirSync(__dirname).filter((name) => name.endsWith(".mpitrace"))).toHaveLength(FORMAT_VERSION);
});

test("version 1 gives its output and its finding", async () => {
  expect(summary(await reportOf(["analyze", VERSION_1]))).toEqual(EXPECTED);
});

test("version 1 is whole, and replays the program that it carries", async () => {
  let [source, calls] = ["", 0];
  const problem = readTrace(readFileSync(VERSION_1), {
    onHeader({ sources, program }) {
      source = sources[program];
    },
    onEvent({ kind }) {
      if (kind === "enter") calls++;
    },
  });
  expect([problem, calls]).toEqual([null, 34]);
  const cwd = folder({ "tour.ts": source });
  expect(summary(await reportOf(["run", "--replay", VERSION_1, "tour.ts"], { cwd }))).toEqual(EXPECTED);
});
