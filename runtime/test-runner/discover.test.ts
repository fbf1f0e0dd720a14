import { join, relative } from "node:path";
import { expect, test } from "vitest";
import { filesAt, findTests } from "./discover";

const SAMPLES = join(__dirname, "..", "..", "samples");
const found = async (pattern, separator) =>
  (await filesAt(pattern, separator)).map((file) => relative(SAMPLES, file).replaceAll("\\", "/")).sort();

test("a pattern that the shell has left is expanded, with the separator of Windows too", async () => {
  expect(await found(`${SAMPLES}\\basics\\pi*.ts`, "\\")).toEqual(["basics/pi.ts", "basics/ping-pong.ts"]);
});

test("a pattern may match folders, whose programs are in any language", async () => {
  expect(await found(join(SAMPLES, "other-*"))).toEqual(
    expect.arrayContaining(["other-languages/primes.py", "other-languages/bcast-then-send.f90"]),
  );
  await expect(found(join(SAMPLES, "*.cobol"))).rejects.toThrow(/no file matches/);
});

test("a script or a tool that is named with the programs is no test", async () => {
  expect(await findTests([join(SAMPLES, "..", ".ci", "run"), process.execPath])).toEqual([]);
});
