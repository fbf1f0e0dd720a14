import { expect, test } from "vitest";
import { clean, runFile, runSource, SAFE_ALGORITHMS } from "./run";

const FIGURE_1 = "samples/threads/mask-deadlock.ts";

test("the paper's Figure 1 deadlocks under mask-unsafe, and the finding names the masks' holders", async () => {
  const { reason, findings } = await runFile(FIGURE_1, { ranks: 2, cid: "mask-unsafe" });
  expect(reason).toBe("stuck");
  expect(findings.map(({ rule }) => rule)).toEqual(["deadlock"]);
  const threads = findings[0].sites.filter(({ call }) => call === "MPI_Comm_dup");
  expect(threads.map(({ rank, thread }) => `${rank}/${thread}`).sort()).toEqual(["0/1", "0/2", "1/1", "1/2"]);
  expect(JSON.stringify(findings[0])).toMatch(/mask.*hold|hold.*mask/);
  expect(JSON.stringify(findings[0])).toMatch(/livelock/);
});

test.each(SAFE_ALGORITHMS)("the paper's Figure 1 finishes under %s", async (cid) => {
  const { output } = await clean(runFile(FIGURE_1, { ranks: 2, cid }));
  expect(output[1]).toBe("both threads have made their communicators");
});

test.each(SAFE_ALGORITHMS)("under %s, a thread that waits for a latecomer holds up no other creation", async (cid) => {
  // Rank 1 comes to the creation of higher priority only after the other is over.
  const program = `
    const [first, second] = [world.dup(), world.dup()];
    if (world.rank === 0) {
      const underWay = new Int32Array(new SharedArrayBuffer(4));
      const thread = MPI.startThread(THREAD, first, underWay);
      Atomics.wait(underWay, 0, 0);
      Atomics.wait(underWay, 0, 1, 50);
      second.dup().free();
      thread.join();
    } else {
      for (const comm of [second, first]) comm.dup().free();
    }
    first.free();
    second.free();`;
  const thread =
    "(comm, underWay) => { Atomics.store(underWay, 0, 1); Atomics.notify(underWay, 0); comm.dup().free(); }";
  await clean(runSource(program, { ranks: 2, cid, thread }));
});

test("threads of one rank exchange messages with each other, and return values and handles", async () => {
  const program = `
    const thread = MPI.startThread(THREAD, 20);
    world.ssend(Int32Array.of(22), world.rank, 3);
    const { sum, comm } = thread.join();
    console.log(sum, comm.allreduceValue(1, MPI.SUM));
    comm.free();`;
  const thread = `(start) => {
    const got = new Int32Array(1);
    world.recv(got, world.rank, 3);
    return { sum: start + got[0], comm: world.dup() };
  }`;
  expect((await clean(runSource(program, { ranks: 2, thread }))).output).toEqual(["42 2", "42 2"]);
});

test("join rethrows what the thread threw, and a caught error is no finding", async () => {
  const program = `
    console.log(outcome(() => MPI.startThread(THREAD, true).join()));
    assert.throws(() => MPI.startThread(THREAD, false).join(), MPI.MPIError);`;
  const thread = `(plain) => { if (plain) throw new Error("no luck"); world.send(new Int32Array(1), 9); }`;
  expect((await clean(runSource(program, { ranks: 1, thread }))).output).toEqual(["no luck"]);
});

test("a deadlock through a join names the thread", async () => {
  const thread = "() => world.recv(new Int32Array(1), 1 - world.rank)";
  const program = "MPI.startThread(THREAD).join(); world.send(new Int32Array(1), 1 - world.rank);";
  const { findings } = await runSource(program, { ranks: 2, thread });
  expect(findings.map(({ rule }) => rule)).toEqual(["deadlock"]);
  expect(findings[0].sites).toContainEqual(expect.objectContaining({ rank: 1, thread: 1, call: "MPI_Recv" }));
});

test("two threads in collectives on one communicator at once are a finding", async () => {
  const program = `
    const threads = world.rank === 0 ? [1, 2].map(() => MPI.startThread(THREAD)) : [];
    for (const thread of threads) thread.join();
    if (world.rank === 1) { world.recv(new Int32Array(1), 0); world.barrier(); world.barrier(); }`;
  const { findings } = await runSource(program, { ranks: 2, thread: "() => world.barrier()" });
  expect(findings.map(({ rule }) => rule)).toEqual(["collective-mismatch"]);
  expect(findings[0].sites.map(({ thread }) => thread).sort()).toEqual([1, 2]);
});

test("collectives that a rank's threads make one after the other are no finding", async () => {
  const program =
    "world.barrier(); if (world.rank === 0) MPI.startThread(THREAD).join(); else world.barrier(); world.barrier();";
  await clean(runSource(program, { ranks: 2, thread: "() => world.barrier()" }));
});
