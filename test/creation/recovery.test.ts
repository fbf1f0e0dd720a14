import { describe, expect, test } from "vitest";
import { CID_ALGORITHMS } from "../../runtime/trace/header";
import { allocationsOf, clean, runFile, runSource } from "./run";

const FAILED = "MPI_ERR_PROC_FAILED";
const failing = (...deaths) => deaths.map(([rank, call]) => ({ rank, call }));

describe.each(["eager", "none"])("with buffering %s", (buffering) => {
  test("calls that need the dead rank throw, and the others go on", async () => {
    const program = `
      const word = new Int32Array(1);
      if (world.rank === 2) world.barrier();
      const other = 1 - world.rank;
      console.log(
        outcome(() => world.recv(word, 2)),
        outcome(() => world.ssend(word, 2)),
        outcome(() => world.irecv(word, 2).wait()),
        outcome(() => world.probe(2)),
        outcome(() => world.allreduceValue(1, MPI.SUM)),
        outcome(() => world.sendrecvReplace(word, other, 0, other, 0)),
        world.failedRanks().join(),
      );`;
    const { output } = await clean(runSource(program, { ranks: 3, buffering, failures: failing([2, 1]) }));
    const line = `${`${FAILED} `.repeat(5)}ok 2`;
    expect(output).toEqual([line, line, ""]);
  });

  test("a wildcard receive throws until the death is acknowledged", async () => {
    const program = `
      if (world.rank === 2) world.barrier();
      if (world.rank === 1) world.sendValue(world.recvValue(0).value + 1, 0);
      if (world.rank === 0) {
        console.log(outcome(() => world.recvValue()), world.failedRanks().join());
        world.sendValue(1, 1);
        console.log(world.recvValue().value);
      }`;
    const { output } = await clean(runSource(program, { ranks: 3, buffering, failures: failing([2, 1]) }));
    expect(output[0]).toBe(`${FAILED} 2\n2`);
  });

  test("revoke ends waits on its communicator only, where agree and shrink still work", async () => {
    const program = `
      const comm = world.dup();
      if (world.rank === 0) comm.revoke();
      const seen = [outcome(() => comm.recvValue(0)), outcome(() => comm.barrier()), outcome(() => world.barrier())];
      const fresh = comm.shrink();
      console.log(...seen, comm.agree(true), comm.agree(world.rank !== 1), fresh.allreduceValue(1, MPI.SUM));
      comm.free();
      fresh.free();`;
    const { output } = await clean(runSource(program, { ranks: 3, buffering }));
    expect(output).toEqual(Array(3).fill("MPI_ERR_REVOKED MPI_ERR_REVOKED ok true false 3"));
  });

  test("a revoked communicator refuses every collective and creation, and ends a started one", async () => {
    const program = `
      const comm = world.dup(), group = world.group(), word = new Int32Array(1);
      const persistent = comm.barrierInit();
      if (world.rank === 1) persistent.start();
      world.barrier();
      if (world.rank === 0) {
        comm.revoke();
        persistent.start();
      }
      console.log(...new Set([
        () => persistent.wait(),
        () => comm.allreduce(MPI.IN_PLACE, word, MPI.SUM),
        () => comm.bcast(word, world.rank),
        () => comm.ibarrier().wait(),
        () => comm.dup(),
        () => comm.splitType("shared"),
        () => comm.createGroup(group),
        () => comm.createGroup(MPI.GROUP_EMPTY),
        () => comm.barrierInit(),
        () => MPI.COMM_SELF.createIntercomm(0, comm, 1 - world.rank),
      ].map((call) => outcome(call))), outcome(() => MPI.COMM_SELF.barrier()));
      for (const handle of [persistent, group, comm]) handle.free();`;
    const { output } = await clean(runSource(program, { ranks: 2, buffering }));
    expect(output).toEqual(Array(2).fill("MPI_ERR_REVOKED ok"));
  });

  test("a death or a revocation ends a collective that a loop repeats", async () => {
    const loop = (atTurnFive) => `
      const comm = world.dup(), mine = Int32Array.of(0), total = Int32Array.of(0), totals = [];
      const end = outcome(() => {
        for (;;) {
          if (++mine[0] === 5 && world.rank === 2) { ${atTurnFive} }
          comm.allreduce(mine, total, MPI.SUM);
          totals.push(total[0]);
        }
      });
      console.log(totals.slice(0, 3).join(), end);
      comm.free();`;
    const died = await clean(runSource(loop(""), { ranks: 3, buffering, failures: failing([2, 6]) }));
    expect(died.output).toEqual([`3,6,9 ${FAILED}`, `3,6,9 ${FAILED}`, ""]);
    const revoked = await clean(runSource(loop("comm.revoke();"), { ranks: 3, buffering }));
    expect(revoked.output).toEqual(Array(3).fill("3,6,9 MPI_ERR_REVOKED"));
  });

  test("createIntercomm through a revoked peer throws on all ranks, and leaves their own communicator usable", async () => {
    const program = `
      const peer = world.dup(), side = world.split(world.rank % 2);
      world.barrier();
      if (world.rank === 1) peer.revoke();
      console.log(outcome(() => side.createIntercomm(0, peer, 1 - world.rank)), side.allreduceValue(1, MPI.SUM));
      for (const comm of [side, peer]) comm.free();`;
    const { output } = await clean(runSource(program, { ranks: 4, buffering }));
    expect(output).toEqual(Array(4).fill("MPI_ERR_REVOKED 2"));
  });

  test("an intercommunicator shrinks to the survivors of both sides", async () => {
    const program = `
      const side = world.split(world.rank % 2);
      const inter = side.createIntercomm(0, world, 1 - world.rank);
      const survivors = inter.shrink(), others = new Int32Array(survivors.remoteSize);
      survivors.allgather(Int32Array.of(world.rank), others);
      console.log(survivors.rank, others.join());
      for (const comm of [survivors, inter, side]) comm.free();`;
    const { output } = await clean(runSource(program, { ranks: 5, buffering, failures: failing([2, 3]) }));
    expect(output).toEqual(["0 1,3", "0 0,4", "", "1 0,4", "1 1,3"]);
  });

  test("a long broadcast or reduction does not wait for a dead rank", async () => {
    const program = `
      const data = new Float64Array(20000);
      outcome(() => world.bcast(data, 0));
      console.log(outcome(() => world.bcast(data, 3)), outcome(() => world.allreduce(MPI.IN_PLACE, data, MPI.SUM)));`;
    const { output } = await clean(runSource(program, { ranks: 4, buffering, failures: failing([3, 1]) }));
    expect(output).toEqual([...Array(3).fill(`${FAILED} ${FAILED}`), ""]);
  });

  test.each([1, 2, 3, 4])(
    "the shrink sample survives a death at call %i, and another during the recovery",
    async (call) => {
      const failures = failing([0, call], [3, call + 2]);
      const { output } = await clean(runFile("samples/recovery/shrink.ts", { ranks: 4, buffering, failures }));
      expect(output[1]).toMatch(/step 4: 2 ranks got 5050$/);
    },
  );
});

describe.each(CID_ALGORITHMS)("under %s", (cid) => {
  test("createGroup needs nothing of a dead rank", async () => {
    const { output } = await clean(
      runFile("samples/recovery/regroup.ts", { ranks: 5, cid, failures: failing([3, 1]) }),
    );
    expect(output[0]).toBe("dead: 3; going on with 0 1 2 4");
  });

  test("creations that a death breaks off leave no id reserved and no mask held", async () => {
    const program = `
      const group = world.group();
      console.log(outcome(() => world.dup()), outcome(() => world.split(0)), outcome(() => world.createGroup(group)));
      group.free();
      const survivors = world.shrink();
      console.log(survivors.allgatherValue(world.rank).join());
      survivors.free();`;
    const run = await clean(runSource(program, { cid, failures: failing([1, 1]) }));
    expect(run.output[3]).toBe(`${FAILED} ${FAILED} ${FAILED}\n0,2,3`);
    expect(allocationsOf(run, 3).map(({ contextId }) => contextId)).toEqual([2]);
  });
});

test("a rank's death takes its threads along", async () => {
  const program = `
    if (world.rank === 1) {
      const thread = MPI.startThread(THREAD);
      world.recvValue(0, 1);
      thread.join();
      console.log("alive");
    } else console.log(outcome(() => world.recvValue(1)));`;
  const run = runSource(program, { ranks: 2, thread: "() => world.recvValue(0, 2)", failures: failing([1, 2]) });
  expect((await clean(run)).output).toEqual([FAILED, ""]);
});

test("a failure that the program does not catch is a finding", async () => {
  const { findings } = await runSource("world.barrier();", { failures: failing([1, 1]) });
  expect(findings).toHaveLength(1);
  expect(findings[0]).toMatchObject({ severity: "error", message: expect.stringMatching(/rank 1 has failed/) });
});
