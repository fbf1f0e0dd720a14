import { describe, expect, test } from "vitest";
import { CID_ALGORITHMS, CID_STORES } from "../../runtime/trace/header";
import { allocationsOf, clean, runFile, runSource } from "./run";

test.each([
  ["highest", 1, 8],
  ["lowest", 2, 8],
  ["mask", 2, 256],
  ["mask-eager", 1, 8],
  ["mask-unsafe", 1, 256],
])("%s takes %i rounds and %i bytes, and uses a freed id again", async (cid, rounds, bytes) => {
  const run = await clean(runSource("world.dup().free(); world.dup().free();", { cid }));
  const allocation = { contextId: 2, rounds, bytes };
  for (const rank of [0, 3]) expect(allocationsOf(run, rank)).toEqual([allocation, allocation]);
});

test.each([
  ["highest", 9, 1],
  ["lowest", 6, 6],
  ["mask", 6, 2],
  ["mask-eager", 6, 1],
])("where the ranks' free ids interleave, %s finds id %i in %i rounds", async (cid, contextId, rounds) => {
  const program = `
    const all = Array.from({ length: 7 }, () => MPI.COMM_SELF.dup());
    const kept = world.rank === 0 ? [2, 4, 8] : [3, 5];
    for (const [index, comm] of all.entries()) if (!kept.includes(index + 2)) comm.free();
    world.dup().free();
    for (const id of kept) all[id - 2].free();`;
  const run = await clean(runSource(program, { ranks: 2, cid }));
  expect(allocationsOf(run, 1).at(-1)).toMatchObject({ contextId, rounds });
});

test("highest confirms its id once threads are in use, even on a rank that has none", async () => {
  const run = await clean(runSource("if (world.rank === 0) MPI.startThread(THREAD).join(); world.dup().free();"));
  expect(allocationsOf(run, 3)).toEqual([{ contextId: 2, rounds: 2, bytes: 12 }]);
});

test("mask-eager falls through to the rest of the mask when its segment is used up", async () => {
  const program = "for (const comm of Array.from({ length: 63 }, () => world.dup())) comm.free();";
  const run = await clean(runSource(program, { ranks: 2, cid: "mask-eager" }));
  expect(allocationsOf(run, 0).slice(-2)).toEqual([
    { contextId: 63, rounds: 1, bytes: 8 },
    { contextId: 64, rounds: 2, bytes: 264 },
  ]);
});

test.each(["mask", "mask-eager", "mask-unsafe"])("%s has 2,048 ids, and then says so on every rank", async (cid) => {
  const program = `
    const hoard = Array.from({ length: world.rank === 0 ? 2046 : 0 }, () => MPI.COMM_SELF.dup());
    assert.throws(() => world.dup(), { errorClass: "MPI_ERR_OTHER", message: /too many communicators.*2048/ });
    // A rank that joins nothing needs no id.
    world.split(world.rank === 0 ? MPI.UNDEFINED : 0)?.free();
    hoard.splice(1000, 1)[0]?.free();
    world.dup().free();
    for (const comm of hoard) comm.free();`;
  const run = await clean(runSource(program, { ranks: 2, cid }));
  expect(allocationsOf(run, 1).map(({ contextId }) => contextId)).toEqual([2, 1002]);
});

test.each(CID_STORES)("the %s store keeps 3,000 communicators' messages apart", async (cidStore) => {
  const program = `
    const comms = Array.from({ length: 3000 }, () => MPI.COMM_SELF.dup());
    for (const [index, comm] of comms.entries()) comm.isend(Int32Array.of(index), 0).free();
    const got = new Int32Array(1);
    for (let index = comms.length - 1; index >= 0; index--) {
      comms[index].recv(got);
      assert.equal(got[0], index);
      comms[index].free();
    }`;
  await clean(runSource(program, { ranks: 1, cidStore }));
});

test("a receive that is pending on a freed communicator gets nothing from the next holder of its id", async () => {
  const program = `
    const old = world.dup();
    const [late, fresh] = [new Int32Array(1), new Int32Array(1)];
    const pending = world.rank === 0 ? old.irecv(late) : null;
    if (world.rank === 0) {
      old.free();
      const next = MPI.COMM_SELF.dup();
      next.sendrecv(Int32Array.of(2), 0, 0, fresh, 0, 0);
      next.free();
    }
    world.barrier();
    if (world.rank === 1) { old.send(Int32Array.of(1), 0); old.free(); }
    pending?.wait();
    console.log(late[0], fresh[0]);`;
  const run = await clean(runSource(program, { ranks: 2 }));
  expect(allocationsOf(run, 0).map(({ contextId }) => contextId)).toEqual([2, 2]);
  expect(run.output[0]).toBe("1 2");
});

describe.each(CID_ALGORITHMS)("under %s", (cid) => {
  test("createGroup needs nothing of a rank that is blocked", async () => {
    const run = await clean(runFile("samples/creation/create-group.ts", { ranks: 5, cid, buffering: "none" }));
    expect(run.output[0]).toBe("the team's ranks add up to 10");
  });

  test("createGroup's messages never meet a wildcard receive, nor a message with its tag", async () => {
    const program = `
      const got = new Int32Array(1);
      const pending = world.rank === 0 ? world.irecv(got) : world.isend(Int32Array.of(5), 1, 7);
      const group = world.group();
      world.createGroup(group, 7).free();
      group.free();
      if (world.rank === 1) { world.recv(got); world.send(Int32Array.of(6), 0, 7); }
      pending.wait();
      console.log(got[0]);`;
    expect((await clean(runSource(program, { ranks: 2, cid }))).output).toEqual(["6", "5"]);
  });

  test.each(["4", "6 0", "2 5 1", "3 0 6 4 1", "5 1 6 0 3 2 4"])(
    "recursive merging builds the group %s",
    async (group) => {
      const args = group.split(" ");
      const run = await clean(runFile("samples/creation/recursive-merge.ts", { ranks: 7, cid, args }));
      expect(run.output[Number(args[0])]).toBe(`the team's world ranks are ${group}`);
    },
  );
});
