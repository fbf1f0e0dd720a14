// However much the ranks print, and however slowly it is read, nothing is lost in silence.
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect, test } from "vitest";
import { CLI, reportOf } from "./command";
import { scratch } from "./scratch";

const { program } = scratch();

test.each([[[]], [["--no-prefix"]]])(
  "a slow reader holds the ranks back and gets everything, with %j",
  async (flags) => {
    const path = program(`import { writeFileSync } from "node:fs";
    for (let i = 0; i < 400; i++) console.log("x".repeat(99_999));
    writeFileSync(new URL("done", import.meta.url), "");`);
    const child = spawn(process.execPath, [CLI, "run", "-n", "1", ...flags, path], {
      env: { ...process.env, FORCE_COLOR: "0" },
    });
    await once(child.stdout, "readable");
    await setTimeout(1000);
    expect(existsSync(join(dirname(path), "done"))).toBe(false);
    const closed = once(child, "close");
    let bytes = 0;
    for await (const piece of child.stdout) bytes += piece.length;
    expect([bytes, await closed]).toEqual([400 * (flags.length > 0 ? 100_000 : 100_004), [0, null]]);
  },
);

test("--no-prefix passes bytes through unchanged, however they are written", () => {
  const path = program(`import { writeSync } from "node:fs";
    const all = Buffer.from(Array.from({ length: 200_000 }, (_, i) => i * 7));
    process.stdout.write(all);
    process.stdout.write(Buffer.from("é").subarray(0, 1));
    writeSync(1, Buffer.from("é!"), 1, 1);
    process.stdout.write("ff00", "hex");
    process.stdout.write("a,b\\r\\nno line end");`);
  const { stdout, status } = spawnSync(process.execPath, [CLI, "run", "-n", "1", "--no-prefix", path]);
  const all = Array.from({ length: 200_000 }, (_, i) => i * 7);
  const expected = Buffer.concat([all, "é", [255, 0], "a,b\r\nno line end"].map((part) => Buffer.from(part)));
  expect([status, stdout.equals(expected)]).toEqual([0, true]);
});

test("a report keeps output up to its limit, and says what was cut", async () => {
  const path = program(`for (let i = 0; i < 65; i++) process.stdout.write("x".repeat(2 ** 20));`);
  const { ok, ranks, warnings } = await reportOf(["run", "-n", "1", path]);
  expect([ok, ranks[0].stdout.length]).toEqual([true, 2 ** 26]);
  expect(warnings).toEqual([
    expect.stringMatching(/first 67,108,864 characters.*1,048,576 more, from rank 0, were cut/),
  ]);
});
