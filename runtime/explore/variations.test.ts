// Each thing that a check varies besides the senders: a fault that needs it, and a correct program that bears it.
import { join } from "node:path";
import { expect, test } from "vitest";
import { PRELUDE, scratch } from "../../test/cli/scratch";
import { check, run } from "../test-runner/testing";

const { program, folder } = scratch();
const rulesOf = ({ findings }) => findings.map(({ rule }) => rule);

/** Rank 1 sends one message, and rank 0 runs the body. */
const receiver = (body) => program(`if (rank === 1) world.send(Int32Array.of(7), 0); else { ${body} }`);

async function expectOneError(path, rule, options = {}) {
  const report = await check(path, { ranks: 2, ...options });
  expect(rulesOf(report)).toEqual([rule]);
  expect(rulesOf(await run(path, { replay: report.findings[0].replay }))).toEqual([rule]);
  return report.findings[0];
}

test.each([
  ["once", "if (!r.test()) throw new Error();"],
  ["exactly twice", "let n = 0; while (!r.test()) n++; if (n === 2) throw new Error();"],
  ["for many turns", "for (let n = 0; !r.test(); n++) if (n > 50000) throw new Error();"],
  ["until a deadline", "const end = MPI.wtime() + 600; while (!r.test()) if (MPI.wtime() > end) throw new Error();"],
  [
    "between other calls",
    "for (let n = 0; !r.test(); n++) { if (n > 500) throw new Error(); world.send(box, MPI.PROC_NULL); }",
  ],
])("a poll fails %s although its message has come", async (_, body) => {
  const { notes } = await expectOneError(receiver(`const r = world.irecv(box, 1); ${body}`), "rank-failed");
  expect(notes.at(-1)).toMatch(/In this schedule, MPI_Test at program.ts:2/);
});

test.each([
  [2, "const r = world.irecv(box); while (!r.test());"],
  [2, "while (!world.iprobe()) await new Promise((wake) => setTimeout(wake, 10)); world.recv(box);"],
  [2, "world.probe(); if (!world.iprobe()) throw new Error(); world.recv(box);"],
  [4, "const r = world.irecv(box); r.test(); r.wait();"],
])("polls that cannot matter leave %i schedules: %s", async (schedules, body) => {
  expect(await check(receiver(body), { ranks: 2 })).toMatchObject({ findings: [], schedules, exhaustive: true });
});

test("a count of failed polls is no finding, but leaves the search incomplete", async () => {
  const path = receiver("const r = world.irecv(box); let n = 0; while (!r.test()) n++; console.log(n);");
  const bounds = [expect.stringContaining("a poll at program.ts:2 can fail more than 3 times")];
  expect(await check(path, { ranks: 2 })).toMatchObject({ findings: [], exhaustive: false, bounds });
});

test("either of two polls succeeds first", async () => {
  const path = program(`if (rank > 0) world.send(box, 0); else for (let left = 2; left > 0; ) {
    if (world.iprobe(1)) { world.recv(box, 1); console.log("one"); left--; }
    if (world.iprobe(2)) { world.recv(box, 2); console.log("two"); left--; }
  }`);
  const report = await check(path, { ranks: 3 });
  expect([rulesOf(report), report.schedules, report.exhaustive]).toEqual([["nondeterministic-output"], 4, true]);
});

test("a loop that can never end is a deadlock", async () => {
  await expectOneError(receiver("world.recv(box); while (!world.iprobe(1, 1) && !world.iprobe(1, 2));"), "deadlock");
});

test.each(["issend", "isend"])("a nonblocking-barrier exchange with %s", async (send) => {
  const path = program(`const sent = world.${send}(box, (rank + 1) % size);
    for (let barrier = null; ; ) {
      if (world.iprobe()) world.recv(new Int32Array(1));
      if (!barrier) { if (sent.test()) barrier = world.ibarrier(); } else if (barrier.test()) break;
    }`);
  expect(rulesOf(await check(path, { ranks: 2, maxSchedules: 80 }))).toEqual(
    send === "isend" ? ["unmatched-message"] : [],
  );
});

test("waitSome returns any of the complete requests", async () => {
  const path = program(`if (rank > 0) world.send(box, 0); else {
    const requests = [1, 2, 3].map((source) => world.irecv(new Int32Array(1), source));
    if (MPI.waitSome(requests).map(({ index }) => index).join() === "0,2") throw new Error();
    MPI.waitAll(requests); }`);
  await expectOneError(path, "rank-failed", { ranks: 4 });
});

test.each(["!", ""])("a cancel both wins and loses: %s", async (not) => {
  const body = `const r = world.irecv(box, 1); r.cancel(); const { cancelled } = r.wait();
    if (cancelled) world.recv(box); if (${not}cancelled) throw new Error();`;
  await expectOneError(receiver(body), "rank-failed");
});

test("a cancel cannot win after a synchronous send has returned", async () => {
  const path = program(`const r = world.irecv(box, rank === 0 ? 1 : MPI.PROC_NULL);
    if (rank === 1) world.ssend(box, 0);
    world.barrier();
    if (rank === 0) r.cancel();
    if (r.wait().cancelled) throw new Error();`);
  expect(await check(path, { ranks: 2 })).toMatchObject({ findings: [], exhaustive: true });
});

test("the cancel of a send wins against a receive that is posted", async () => {
  const path = program(`const r = rank === 0 ? world.isend(box, 1) : world.irecv(box, 0);
    world.barrier(); if (rank === 0) r.cancel(); r.wait();`);
  await expectOneError(path, "deadlock");
});

test("a hang that needs a large message buffered, and a small one not, is found", async () => {
  const path =
    program(`const big = new Uint8Array(1 << 17), swap = (peer) => { world.send(box, peer, 2); world.recv(box, peer, 2); };
    if (rank === 0) { box[0] = world.recv(big, MPI.ANY_SOURCE, 0).source; world.recv(big); world.send(box, 2, 1); }
    if (rank === 1) { world.send(big, 0); world.send(box, 2); }
    if (rank === 2) { world.recv(box, 1); world.send(big, 0); world.recv(box, 0, 1); }
    if (box[0] === 2) swap(2 - rank);`);
  await expectOneError(path, "unsafe-buffering", { ranks: 3 });
});

test("buffered sends run out of space when their receiver is slow", async () => {
  const path = program(`MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    for (let i = 0; i < 2; i++) rank === 0 ? world.bsend(box, 1) : world.recv(box, 0);`);
  expect(rulesOf(await check(path, { ranks: 2 }))).toContain("invalid-buffer");
});

test.each([
  [
    "send(Int32Array.of(n), 1)",
    'let order = ""; for (let i = 0; i < 3; i++) { world.recv(box, 0); order += box[0]; } if (order === "312") throw new Error();',
  ],
  [
    "recv(box, 1); if (n === 1 && box[0] === 3) throw new Error()",
    "for (const n of [1, 2, 3]) world.send(Int32Array.of(n), 0);",
  ],
])("threads make their calls in every order: %s", async (call, other) => {
  const path = folder({
    "thread.ts": `const box = new Int32Array(1); export default ([comm, n]) => { comm.${call}; };`,
    "program.ts": `${PRELUDE} if (rank === 1) { ${other} }
      else for (const thread of [1, 2, 3].map((n) => MPI.startThread(new URL("./thread.ts", import.meta.url), [world, n]))) thread.join();`,
  });
  await expectOneError(join(path, "program.ts"), "rank-failed");
});

test("locks are granted in every order, and sums in only one", async () => {
  const body = (access) => `const win = MPI.Win.allocate(Int32Array, 1, world);
    if (rank > 0) { ${access}; win.unlock(0); }
    world.barrier();
    if (rank === 0) { win.lock("shared", 0); if (win.data[0] === 2) throw new Error(); win.unlock(0); }
    win.free();`;
  await expectOneError(program(body('win.lock("exclusive", 0); win.put(Int32Array.of(rank), 0, 0)')), "rank-failed", {
    ranks: 4,
  });
  const sums = program(body('win.lock("shared", 0); win.accumulate(Int32Array.of(rank), 0, 0, MPI.SUM)'));
  expect(await check(sums, { ranks: 4 })).toMatchObject({ findings: [], schedules: 2, exhaustive: true });
});

test.each([
  ["printed", "const early = box[0]; r.wait(); console.log(early);", /rank 0's stdout is "-1", not "0"/],
  ["used after a failed test", "r.test(); const early = box[0]; r.wait(); console.log(early);", /stdout/],
  [
    "sent on",
    "const out = new Int32Array(99); out[98] = box[0]; r.wait(); world.sendrecvReplace(out, 0, 0, 0, 0);",
    /sends other data/,
  ],
])("a buffer that is read before its wait, and %s", async (_, body, effect) => {
  const path = receiver(
    `const other = world.irecv(new Int32Array(1), MPI.PROC_NULL);\nconst r = world.irecv(box, 1); ${body} other.wait();`,
  );
  const { sites, notes } = await expectOneError(path, "buffer-in-use");
  expect([sites[0].line, notes[0]]).toEqual([3, expect.stringMatching(effect)]);
});

test("so is the buffer of another request than the one that waitAny has returned", async () => {
  const path = program(`if (rank > 0) world.send(Int32Array.of(rank), 0); else {
    const boxes = [box, box.slice()], requests = boxes.map((one, i) => world.irecv(one, i + 1));
    for (const one of boxes) { MPI.waitAny(requests); console.log(one[0]); } }`);
  await expectOneError(path, "buffer-in-use", { ranks: 3 });
});

test("poison leaves no trace in the part of a buffer that no message fills", async () => {
  const path = receiver(
    "const long = Int32Array.of(1, 2); world.irecv(long).wait(); console.log(long, process.hrtime());",
  );
  expect(await check(path, { ranks: 2 })).toMatchObject({ findings: [], exhaustive: true });
});

test("random numbers that steer a program are varied, unless the seed is given, and stay a bound", async () => {
  const path = program("if (Math.random() < 0.2) throw new Error();");
  await expectOneError(path, "rank-failed", { ranks: 1 });
  const bounds = [expect.stringMatching(/Math.random.*one seed/)];
  expect(await check(path, { ranks: 1, seed: 0 })).toMatchObject({ findings: [], bounds });
});

test("an extreme schedule comes early, however large the tree is", async () => {
  const path = program(`let tasks = 0;
    if (rank === 0) for (let n = 0; n < 30 + size - 1; n++) world.send(box, world.recv(box).source, n < 30 ? 0 : 1);
    else for (; world.send(box, 0), world.recv(box, 0).tag === 0; ) if (++tasks > 28 && rank === 2) throw new Error();`);
  const report = await check(path, { ranks: 4, maxSchedules: 60 });
  expect([rulesOf(report), report.bounds]).toEqual([["rank-failed"], [expect.stringMatching(/roughly 10\^1\d/)]]);
});
