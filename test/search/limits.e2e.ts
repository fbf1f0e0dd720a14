import { expect, test } from "vitest";
import { check } from "../../runtime/test-runner/testing";
import { scratch } from "../cli/scratch";

const { program } = scratch();

test("a schedule that does not end is cut off, and stays a bound", async () => {
  const path = program(`const r = world.isend(box, 0); if (!world.iprobe()) for (;;) world.send(box, MPI.PROC_NULL);
    world.recv(new Int32Array(1)); r.wait();`);
  const bounds = [expect.stringContaining("may never end")];
  expect(await check(path, { ranks: 1 })).toMatchObject({ findings: [], exhaustive: false, bounds });
});

test("output beyond the limit is cut, and the report says so", async () => {
  const path = program(`const line = "x".repeat(2 ** 20 - 1); for (let i = 0; i < 80; i++) console.log(line);`);
  const { ok, complete, ranks, warnings, unchecked } = await check(path, { ranks: 1 });
  expect([ok, complete, ranks[0].stdout.length]).toEqual([true, false, 64 * 2 ** 20]);
  expect([warnings, unchecked]).toEqual([[expect.stringContaining("were cut")], [expect.stringContaining("was cut")]]);
});
