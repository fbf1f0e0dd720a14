import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import { Input } from "../../runtime/launch/input";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";
import { readTrace } from "../../runtime/trace/reader";
import { compile, folder, runJob } from "./harness";

describe("deadlock", () => {
  test("is not claimed while a rank sleeps or waits for a timer", async () => {
    const { reason, problems } = await runJob(`
      if (rank === 0) { sleep(300); await new Promise((done) => setTimeout(done, 300)); }
      world.barrier();`);
    expect([reason, problems]).toEqual(["finished", []]);
  });

  test("keeps what was printed before it", async () => {
    const { reason, rules, output } = await runJob(`
      process.stdout.write("before\\n");
      world.recv(new Int32Array(1), 1 - rank);`);
    expect([reason, rules, output]).toEqual(["stuck", ["deadlock"], ["before\n", "before\n"]]);
  });

  test("is found in an endless poll, whose repeats are folded", async () => {
    const { rules, events } = await runJob(`
      if (rank === 0) while (world.iprobe(1, 7) === null);
      else world.recv(new Int32Array(1), 0);`);
    expect(rules).toEqual(["deadlock"]);
    expect(events).toBeLessThan(40);
  });

  test("is found in a poll that awaits a timer on each turn", async () => {
    const { rules } = await runJob(`
      while (world.iprobe(1 - rank) === null) await new Promise((wake) => setTimeout(wake, 1));`);
    expect(rules).toEqual(["deadlock"]);
  });

  test("is not claimed of a poll that another timer will end", async () => {
    const { reason, problems } = await runJob(`
      let tired = false;
      setTimeout(() => { tired = true; }, 1000);
      while (!tired && world.iprobe(1 - rank) === null) await new Promise((wake) => setTimeout(wake, 1));`);
    expect([reason, problems]).toEqual(["finished", []]);
  });

  test("is not claimed of a poll that gives up", async () => {
    const { reason, problems } = await runJob(`
      const until = Date.now() + 800;
      if (rank === 0) while (world.iprobe(1, 7) === null && Date.now() < until);
      world.barrier();`);
    expect([reason, problems]).toEqual(["finished", []]);
  });
});

describe("a replay", () => {
  const racy = `
    const log = [Math.random(), Date.now(), performance.now(), MPI.wtime()];
    if (rank === 0) {
      const value = new Int32Array(1);
      for (let i = 0; i < 2 * (size - 1); i++) log.push(world.recv(value, MPI.ANY_SOURCE, 1).source);
      const requests = [1, 2, 3].map((source) => world.irecv(new Int32Array(1), source, 2));
      for (const _ of requests) log.push(MPI.waitAny(requests).index);
      for (const _ of requests) {
        let [polls, status] = [0, null];
        while (!(status = world.iprobe(MPI.ANY_SOURCE, 3))) polls++;
        world.recv(value, status.source, 3);
        log.push(polls, status.source);
      }
    } else {
      const requests = [1, 1, 2, 3].map((tag) => {
        sleep(crypto.getRandomValues(new Uint8Array(1))[0] % 4);
        return world.isend(Int32Array.of(rank), 0, tag);
      });
      MPI.waitAll(requests);
    }
    console.log(log.join());`;

  test("repeats every match, poll, clock reading and random number", async () => {
    const program = await compile(racy);
    const first = await runJob(program, { ranks: 4, seed: 5 });
    expect(first.problems).toEqual([]);
    for (let i = 0; i < 5; i++) {
      const again = await runJob(program, { ranks: 4, seed: 5 }, { replay: first.choices });
      expect([again.output, again.diverged]).toEqual([first.output, null]);
    }
  });

  test("says when the program goes another way", async () => {
    const source = (sender: number) => `
      if (rank === 0) world.recv(new Int32Array(1));
      if (rank === ${sender}) world.send(new Int32Array(1), 0);`;
    const { choices } = await runJob(source(1), { ranks: 3 });
    expect((await runJob(source(2), { ranks: 3 }, { replay: choices })).diverged).toMatch(/rank 0/);
  });
});

describe("a worker that runs again", () => {
  test("has none of the last run's globals, listeners, environment or console state", async () => {
    const program = await compile(`
      globalThis.runs = (globalThis.runs ?? 0) + 1;
      console.count("count");
      process.on("exit", () => console.log("bye", globalThis.runs, process.env.RANKSCOPE_TEST));
      console.group();`);
    const first = await runJob(program, { ranks: 1 }, { env: { RANKSCOPE_TEST: "set" } });
    expect(first.output).toEqual(["count: 1\n  bye 1 set\n"]);
    for (let i = 0; i < 10; i++)
      expect((await runJob(program, { ranks: 1 })).output).toEqual(["count: 1\n  bye 1 undefined\n"]);
  });
});

describe("standard input", () => {
  test.each([
    ["readFileSync", 'import fs from "node:fs"; const text = fs.readFileSync(0, "utf8");'],
    ["a stream", 'let text = ""; for await (const chunk of process.stdin) text += chunk;'],
    [
      "readline",
      `import { createInterface } from "node:readline"; let text = "";
      for await (const line of createInterface({ input: process.stdin })) text += line + "\\n";`,
    ],
  ])("reaches rank 0 alone through %s, in every run", async (_, read) => {
    const program = await compile(`${read} process.stdout.write(text);`);
    const input = Input.fromBytes(new TextEncoder().encode("één\ntwo\n"));
    for (let i = 0; i < 2; i++) expect((await runJob(program, {}, { input })).output).toEqual(["één\ntwo\n", ""]);
  });
});

describe("a failing rank", () => {
  test.each([
    ["throws in a timer", 'setTimeout(() => { throw new Error("late"); }, 5);', /late/, 0],
    ["rejects a promise", 'Promise.reject(new Error("unheard"));', /unheard/, 0],
    ["awaits for ever", "await new Promise(() => {});", /promise/, 0],
    ["sets an exit code", "process.exitCode = 4;", /4/, 4],
    ["exits past its finally", 'try { process.exit(3); } finally { console.log("no"); }', /3/, 3],
    ["aborts", "world.abort(9);", /9/, 9],
  ])("that %s ends a job whose other rank computes without end", async (_, fault, message, code) => {
    const { rules, problems, exitCode, output } = await runJob(`if (rank === 1) for (;;); ${fault}`);
    expect([rules, exitCode, output[0]]).toEqual([["rank-failed"], code, ""]);
    expect(problems[0]).toMatch(message);
  });
});

test("the trace file replaces an older one, and holds the job's events", async () => {
  const traceFile = join(folder, "saved.mpitrace");
  writeFileSync(traceFile, "older");
  const { events } = await runJob("for (let i = 0; i < 5000; i++) world.barrier();", {}, { traceFile });
  let saved = 0;
  expect(readTrace(readFileSync(traceFile), { onHeader() {}, onEvent: () => saved++ })).toBeNull();
  expect(saved).toBe(events);
  expect(readdirSync(folder).filter((name) => name.startsWith("saved"))).toEqual(["saved.mpitrace"]);
});

test("a run that is stopped before its last rank has started keeps its trace", async () => {
  const traceFile = join(folder, "early.mpitrace");
  const pool = new RankPool();
  const job = startJob({
    program: await compile('console.log("here"); world.barrier();'),
    settings: { ...DEFAULT_SETTINGS, ranks: 2 },
    pool,
    traceFile,
    debug: { attach: (lane) => (lane === 0 ? Promise.resolve() : new Promise(() => {})), holds: () => false },
    onEvent: (event) => event.kind === "output" && job.stop(),
  });
  await job.outcome.finally(() => pool.close());
  const kinds = [];
  expect(readTrace(readFileSync(traceFile), { onHeader() {}, onEvent: ({ kind }) => kinds.push(kind) })).toBeNull();
  expect(kinds.filter((kind) => ["start", "output", "end"].includes(kind))).toEqual(["start", "output", "end"]);
});

test("too many ranks are refused before any starts", async () => {
  await expect(runJob("", { ranks: 5000 })).rejects.toThrow(/5000 ranks.*1024/);
});
