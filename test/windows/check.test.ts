// What `check` explores of windows and files, and what a replay repeats.
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { check, run } from "../../runtime/test-runner/testing";
import { scratch } from "../cli/scratch";

const { program, folder } = scratch();
const rulesOf = ({ findings }) => findings.map(({ rule }) => rule);
const onWindow = (body: string) =>
  program(`const win = MPI.Win.allocate(Int32Array, 4, world), one = Int32Array.of(1);\n${body}\nwin.free();`);
/** In each of the two buffering modes. */
const orders = (count: number) => ({ ok: true, schedules: 2 * count, exhaustive: true });

test("every order of exclusive locks is tried", async () => {
  expect(await check(onWindow(`win.lock("exclusive", 0); win.unlock(0);`), { ranks: 3 })).toMatchObject(orders(6));
});

test("shared locks, sums and atomics on different elements have one order", async () => {
  const path = onWindow(`win.lockAll();
    win.accumulate(one, 0, 3, MPI.SUM); win.fetchAndOp(one, box, 0, rank, MPI.SUM);
    win.unlockAll();`);
  expect(await check(path, { ranks: 3 })).toMatchObject(orders(1));
});

test.each([
  [
    "lock grants",
    `win.lock("exclusive", 0); win.get(box, 0, 0); win.flush(0); win.put(Int32Array.of(box[0] + 1), 0, 0); win.unlock(0);`,
  ],
  ["atomics", "win.fence(); win.fetchAndOp(one, box, 0, 0, MPI.SUM); win.fence();"],
])("a fault in one order of %s is found, and its replay repeats it", async (_, takeTicket) => {
  const path = onWindow(`${takeTicket}\nif (world.allgatherValue(box[0]).join() === "1,2,0") throw new Error("rare");`);
  const checked = await check(path, { ranks: 3 });
  expect(rulesOf(checked)).toEqual(["rank-failed"]);
  for (let i = 0; i < 3; i++)
    expect(rulesOf(await run(path, { replay: checked.findings[0].replay }))).toEqual(["rank-failed"]);
});

test("a race that one order of locks hides is found", async () => {
  const path = onWindow(`const put = () => { win.lock("shared", 1); win.put(one, 1, 0); win.unlock(1); };
    if (rank === 0) put();
    win.lock("exclusive", 0); win.unlock(0);
    if (rank === 1) put();`);
  expect(rulesOf(await check(path, { ranks: 2 }))).toEqual(["data-race"]);
});

test("a rank that polls its memory lets the update through", async () => {
  const path = onWindow(`win.lockAll();
    if (rank === 0) { win.accumulate(one, 1, 0, MPI.REPLACE); win.flush(1); } else while (win.data[0] === 0) win.sync();
    win.unlockAll();`);
  expect(await check(path, { ranks: 2 })).toMatchObject({ ok: true, findings: [] });
});

test("a spin lock ends in every schedule that is tried", async () => {
  const path = onWindow(`const zero = Int32Array.of(0); win.lockAll();
    do { win.compareAndSwap(one, zero, box, 0, 0); win.flush(0); } while (box[0] !== 0);
    win.put(one, 0, 1); win.flush(0);
    win.accumulate(zero, 0, 0, MPI.REPLACE); win.unlockAll();`);
  expect(await check(path, { ranks: 2, maxSchedules: 16 })).toMatchObject({ ok: true, findings: [] });
});

test("every schedule finds the files as they were, and they change once", async () => {
  const log = join(folder({ log: "start;", old: "" }), "log");
  const [old, made] = ["old", "made"].map((name) => join(dirname(log), name));
  const path = program(`const [log, old, made] = ${JSON.stringify([log, old, made])};
    const file = MPI.File.open(world, log, "rdwr", "append");
    if (file.position !== 6) throw new Error("another schedule has written");
    file.writeShared(Uint8Array.of(97 + rank));
    file.close();
    MPI.File.open(world, made, "wronly", "create", "excl").close();
    if (rank === 0) MPI.File.delete(old);`);
  expect(await check(path, { ranks: 3 })).toMatchObject(orders(6));
  expect([...readFileSync(log, "utf8").replace("start;", "")].sort()).toEqual(["a", "b", "c"]);
  expect([existsSync(old), existsSync(made)]).toEqual([false, true]);

  writeFileSync(old, "");
  expect(rulesOf(await check(path, { ranks: 3 }))).toEqual(["rank-failed"]);
});
