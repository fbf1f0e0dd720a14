import { appendFileSync, writeFileSync } from "node:fs";
import { expect, test } from "vitest";
import { PRELUDE, scratch } from "../../test/cli/scratch";
import { check, run } from "../test-runner/testing";

const { program } = scratch();
const rulesOf = ({ findings }) => findings.map(({ rule }) => rule);

const GATHER = "if (rank > 0) world.send(box, 0); else for (let i = 1; i < size; i++) world.recv(box);";

test("every order of the senders is one schedule in each mode", async () => {
  expect(await check(program(GATHER), { ranks: 5 })).toMatchObject({ ok: true, schedules: 48, exhaustive: true });
});

test("choices that do not affect each other are not tried in both orders", async () => {
  const path = program(`if (rank > 1) world.send(box, rank % 2); else { world.recv(box); world.recv(box); }`);
  expect(await check(path, { ranks: 6 })).toMatchObject({ schedules: 8, exhaustive: true });
});

test("a bound is stated, unless it was just enough", async () => {
  const path = program(GATHER);
  expect(await check(path, { maxSchedules: 11 })).toMatchObject({
    schedules: 11,
    exhaustive: false,
    bounds: [expect.stringContaining("other schedules")],
  });
  expect(await check(path, { maxSchedules: 12 })).toMatchObject({ schedules: 12, exhaustive: true });
});

test("a long dialogue with one possible sender at a time is one schedule", async () => {
  const path = program(`for (let i = 0; i < 300; i++) {
    if (rank === 0) { world.send(box, 1 + (i % 2)); world.recv(box); }
    else if (rank === 1 + (i % 2)) { world.recv(box); world.send(box, 0); }
  }`);
  expect(await check(path, { ranks: 3, maxSchedules: 2 })).toMatchObject({ schedules: 2, exhaustive: true });
});

test.each([
  ["a receive", "world.recv(box).source", "world.recv(box);"],
  ["a probe", "world.probe().source", "world.recv(box, 1); world.recv(box, 2);"],
  [
    "a poll",
    "(() => { for (;;) { const s = world.iprobe(); if (s) return s.source; } })()",
    "world.recv(box, 1); world.recv(box, 2);",
  ],
  ["waitAny", "1 + MPI.waitAny(both()).index", "MPI.waitAll(requests);"],
])("%s meets a sender that appears only after another choice, and the token repeats it", async (_, first, rest) => {
  const path = program(`let requests = [];
    const both = () => (requests = [1, 2].map((source) => world.irecv(new Int32Array(1), source)));
    if (rank === 0) { if (${first} === 2) throw new Error("late"); ${rest} }
    if (rank === 1) world.send(box, 0);
    if (rank === 2) { world.recv(box); world.send(box, 0); }
    if (rank === 3) world.send(box, 2);`);
  const report = await check(path);
  expect([rulesOf(report), report.exhaustive]).toEqual([["rank-failed"], true]);
  for (let i = 0; i < 3; i++) {
    expect(rulesOf(await run(path, { replay: report.findings[0].replay }))).toEqual(["rank-failed"]);
  }
});

test("a sender that appears only after a poll has failed is met", async () => {
  const path = program(`
    if (rank === 0) { world.recv(box); world.isend(box.slice(), 1).free(); world.recv(box); }
    if (rank === 1) { world.iprobe(0); world.send(box, 0); world.recv(box, 0); }
    if (rank === 2) world.send(box, 0);`);
  const report = await check(path, { ranks: 3, buffering: "eager" });
  // Rank 1 is first, or second with a poll that fails or succeeds.
  expect(report).toMatchObject({ schedules: 3, bounds: [expect.stringContaining("without buffering")] });
});

test("a loop that ends on one sender's message ends", async () => {
  const path = program(`
    if (rank === 0) { while (world.recv(box).source === 1) world.send(box, 1, 0); world.recv(box, 1); world.send(box, 1, 1); }
    if (rank === 1) do world.send(box, 0); while (world.recv(box, 0).tag === 0);
    if (rank === 2) world.send(box, 0);`);
  expect(await check(path, { ranks: 3, maxSchedules: 20 })).toMatchObject({
    ok: true,
    schedules: 20,
    exhaustive: false,
  });
});

test("a deadlock that needs buffering is found", async () => {
  const path = program(`
    if (rank === 0) { world.send(box, 1); world.send(box, 2); }
    if (rank === 1) { world.send(box, 2); world.recv(box, 0); }
    if (rank === 2) { if (world.recv(box).source === 0) world.recv(box, 0, 9); else world.recv(box, 0); }`);
  const [eager, none] = [
    await check(path, { ranks: 3, buffering: "eager" }),
    await check(path, { ranks: 3, buffering: "none" }),
  ];
  expect(rulesOf(eager)).toContain("deadlock");
  expect(none.schedules).toBe(1);
});

test.each([
  ["unsafe-buffering", "world.send(box, 1 - rank); world.recv(box, 1 - rank);", 2],
  ["unsafe-buffering", "world.send(box, 1 - rank); world.recv(box);", 2],
  [
    "unsafe-buffering",
    `if (rank === 0) { world.recv(box); world.send(box, 2, 1); world.recv(box); }
     if (rank === 1) world.send(box, 0);
     if (rank === 2) { world.send(box, 0); world.recv(box, 0, 1); }`,
    3,
  ],
  ["unmatched-message", "if (rank === 0) world.send(box, 1);", 2],
  ["deadlock", "if (rank === 0) world.send(box, 1, 7); else world.recv(box, 0, 8);", 2],
  ["deadlock", "if (rank > 0) world.send(box, 0); else for (let i = 0; i < size; i++) world.recv(box);", 4],
])("one cause is one %s, which its token repeats: %s", async (rule, body, ranks) => {
  const path = program(body);
  const report = await check(path, { ranks });
  expect(rulesOf(report)).toEqual([rule]);
  expect(rulesOf(await run(path, { replay: report.findings[0].replay }))).toEqual([rule]);
});

test.each([
  ["the order of senders", "console.log(sources);", true],
  ["that beside a time", "console.log(sources); console.log(MPI.wtime(), process.hrtime.bigint());", true],
  ["that on one line with a time", "console.log(sources, MPI.wtime());", true],
  ["clocks", "console.log(MPI.wtime(), Date.now(), new Date(), performance.now(), Math.random());", false],
  ["clocks that are not recorded", "console.log(process.hrtime.bigint(), crypto.randomUUID());", false],
])("output that shows %s", async (_, print, warns) => {
  const path = program(`if (rank > 0) world.send(box, 0);
    else { const sources = [world.recv(box).source, world.recv(box).source]; ${print} }`);
  const report = await check(path, { ranks: 3 });
  expect([report.ok, rulesOf(report)]).toEqual([true, warns ? ["nondeterministic-output"] : []]);
  if (warns) expect(report.findings[0].sites).toMatchObject([{ rank: 0, call: "MPI_Recv", line: 3 }]);
});

test("a program that something else steers is not called exhausted", async () => {
  const path = program(`import { existsSync, writeFileSync } from "node:fs";
    if (rank > 0) world.send(box, 0);
    else {
      const mark = new URL("mark", import.meta.url);
      world.recv(box, existsSync(mark) ? 1 : MPI.ANY_SOURCE);
      world.recv(box);
      writeFileSync(mark, "");
    }`);
  expect(await check(path, { ranks: 3 })).toMatchObject({
    ok: true,
    exhaustive: false,
    warnings: [expect.any(String)],
  });
});

test("a replay says when the program has changed, or diverges", async () => {
  const body = `if (rank > 0) world.send(box, 0); else if (world.recv(box).source === 2) throw new Error(); else world.recv(box);`;
  const path = program(body);
  const { replay } = (await check(path, { ranks: 3 })).findings[0];
  appendFileSync(path, "// a comment");
  const changed = await run(path, { replay });
  expect([rulesOf(changed), changed.warnings]).toEqual([["rank-failed"], [expect.stringContaining("has changed")]]);
  writeFileSync(path, `${PRELUDE} if (rank === 1) world.send(box, 0); else if (rank === 0) world.recv(box);`);
  await expect(run(path, { replay })).rejects.toThrow(/replay diverged: rank 0/);
});
