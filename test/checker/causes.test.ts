// Findings name the real cause: through callers, and through earlier calls that looked harmless.
import { describe, expect, test } from "vitest";
import { Analysis } from "../../runtime/analysis/analysis";
import { communicatorLabel } from "../../runtime/analysis/model/communicators";
import { correct, faulty } from "./case";
import { analyse, runBody } from "./harness";
import { ScriptedJob } from "./scripted-job";

describe("callers", () => {
  test("a mismatch behind one helper shows where the ranks' callers first differ", async () => {
    const { findings, text } = await runBody(
      `
      const total = () => world.allreduce(ints(), ints(), MPI.SUM);
      total();
      if (rank === 0) total();
      for (let step = 0; step < 9; step++) total();`,
      { ranks: 2 },
    );
    const second = findings[0].sites.filter(({ label }) => label === "its 2nd collective");
    expect(findings.map(({ rule }) => rule)).toEqual(["collective-mismatch"]);
    expect(second.map(({ rank, callers }) => [rank, callers[0].line])).toEqual([
      [0, 7],
      [1, 8],
    ]);
    expect(text).toContain("callers first differ at the 2nd collective");
    expect(text).toMatch(/from +p\d+\.ts:7:\d+ +if \(rank === 0\) total\(\);/);
  });
});

describe("help", () => {
  faulty(
    "an awaited request",
    "request-leak",
    { says: "`await` does not wait for it" },
    `
    if (rank === 0) await world.isend(ints(), 1); //!
    else world.recv(ints(), 0);`,
  );

  faulty(
    "a persistent send that is never started",
    "deadlock",
    { says: "the persistent request `out` is waited for, but was never started" },
    `
    const out = world.sendInit(ints(), other); //!
    out.wait(); //!
    world.recv(ints(), other); //!`,
  );

  faulty(
    "a cancel that comes too late",
    "deadlock",
    { buffering: "eager", says: "The cancel on rank 0 failed" },
    `
    if (rank === 1) world.send(ints(), 0);
    else {
      world.probe(1);
      const request = world.irecv(ints(), 1); //!
      request.cancel(); //!
      request.wait();
      world.recv(ints(), 1); //!
    }`,
  );

  faulty(
    "the right rank number on the wrong communicator",
    "deadlock",
    { ranks: 3, buffering: "eager", says: "is pending on `workers`" },
    `
    const workers = world.split(rank === 0 ? MPI.UNDEFINED : 0);
    if (rank === 1) workers.send(ints(), 1); //!
    if (rank === 2) world.recv(ints(), 0); //!`,
  );

  test("a time-out shows the message that nobody takes", () => {
    const analysis = new Analysis(ScriptedJob.header(2), { history: false });
    const job = new ScriptedJob(2, (event) => analysis.apply(event));
    job.send(0, 1);
    job.leave(0);
    job.allreduces(20);
    analysis.apply({ kind: "end", lane: 0, timeNs: job.timeNs, reason: "timeout", polling: [] });
    const [{ rule, notes }] = analysis.findings();
    expect([rule, notes.join()]).toEqual(["timeout", expect.stringContaining("to rank 1, tag 0 has been pending")]);
  });
});

describe("risky-usage", () => {
  faulty(
    "a call before the program's own init",
    "risky-usage",
    { says: "MPI_Barrier is called before" },
    `
    world.barrier(); //!
    MPI.init(); //!`,
  );

  faulty(
    "an error that is only printed",
    "risky-usage",
    { says: "dest is 5" },
    `
    try { world.send(ints(), 5); } catch (error) { console.error(error); } //!`,
  );

  faulty(
    "an active receive that is freed",
    "risky-usage",
    {},
    `
    if (rank === 0) world.ssend(ints(), 1);
    else world.irecv(ints(), 0).free(); //!
    world.barrier();`,
  );

  correct(
    "an error that the program deals with, and a cancelled receive that it frees",
    {},
    `
    try { world.send(ints(), 5); } catch {}
    const request = world.irecv(ints(), other);
    request.cancel();
    request.free();`,
  );
});

faulty(
  "a probed message holds its sender until it is received",
  "unsafe-buffering",
  { buffering: "eager" },
  `
  if (rank === 0) {
    world.send(ints(), 1, 0); //!
    world.send(ints(), 1, 1);
  } else {
    const first = world.mprobe(0, 0);
    world.recv(ints(), 0, 1); //!
    first.recv(ints());
  }`,
);

test("communicators take the program's names, and like ones differ", async () => {
  const run = await runBody(
    `
    class Grid { row; constructor() { this.row = world.split(rank >> 1); } }
    const grid = new Grid();
    for (let i = 0; i < 2; i++) { const copy = world.dup(); }`,
    { ranks: 4 },
  );
  const labels = analyse(run).model.history.communicators.map((comm) => communicatorLabel(comm));
  expect(labels.sort()).toEqual(["COMM_WORLD", "copy", "copy #2", "grid.row (ranks 0-1)", "grid.row (ranks 2-3)"]);
});

test("a probed message that another thread receives is the cause of the truncation that follows", async () => {
  const { rules, text } = await runBody(
    `
    if (rank === 1) MPI.waitAll([world.isend(ints(1), 0), world.isend(ints(9), 0)]);
    else {
      const thread = MPI.startThread(new URL("./thread.ts", import.meta.url));
      world.recv(ints(), 0, 7);
      world.recv(ints(9), 1);
      world.send(ints(), 0, 8);
      thread.join();
    }`,
    { ranks: 2 },
    `
    export default function () {
      const length = world.probe(1).count(MPI.INT);
      world.sendrecv(ints(), 0, 7, ints(), 0, 8);
      world.recv(ints(length), 1);
    }`,
  );
  expect(rules, text).toEqual(["truncation"]);
  expect(text).toContain("use mprobe()");
});
