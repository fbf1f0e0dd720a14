import { join } from "node:path";
import { expect, test } from "vitest";
import { scratch } from "../../../test/cli/scratch";
import { compileProgram } from "../compile";

const { folder } = scratch();

const PRELUDE = `import * as MPI from "rankscope"; import { existsSync } from "node:fs";
  const world = MPI.COMM_WORLD, buffer = new Int32Array(1), r = world.irecv(buffer);
  let requests = [r], n = 0, done = false, s = null; const state = { tries: 0, done: false };`;

async function verdicts(code, fact = "loop") {
  const path = join(folder({ "polls.ts": `${PRELUDE}\n${code}` }), "polls.ts");
  return [...new Set((await compileProgram(path)).calls.flatMap((call) => (call.loop ? (call[fact] ?? "no") : [])))];
}

test.each([
  "while (!r.test());",
  "while (r.test() === null) n++;",
  "while (r.test() == undefined) {}",
  "for (;;) { if (world.iprobe()) break; }",
  "for (let i = 0; !r.test(); i++) if (i % 1000 === 0) console.log(i);",
  "while (!done) { const found = world.iprobe(); if (found) { world.recv(buffer); done = true; } }",
  "while (!done) done = r.test() !== null;",
  "while ((s = world.iprobe()) === null) n++;",
  "do { s = r.test(); } while (!s);",
  "while (n < 3) { const found = world.iprobe(); if (!found) continue; world.recv(buffer); n++; }",
  "while (n < 3) for (const { index } of MPI.testSome(requests)) n += index;",
  "while (MPI.testSome(requests).length === 0);",
  "while (!MPI.testAll(requests)) Atomics.wait(buffer, 0, 0, 1);",
  "while (!requests.every((one) => one.test()));",
  "while (requests.length > 0) requests = requests.filter((one) => !one.test());",
  "while (n < 3) for (let i = 0; i < requests.length; i++) if (!buffer[i] && requests[i].test()) { buffer[i] = 1; n++; }",
  "while (!done) { done = true; for (const one of requests) if (!one.test()) done = false; }",
  "while (!state.done) { state.tries++; if (r.test()) state.done = true; }",
  "function work() { for (let i = 0; i < 100; i++) n += Math.sqrt(i); } while (!r.test()) work();",
  "const ready = () => world.iprobe() !== null; while (!ready());",
  "function next() { for (;;) { const found = world.iprobe(); if (found) return found; } } next();",
  "outer: for (;;) for (let source = 0; source < world.size; source++) if (world.iprobe(source)) break outer;",
  "while (true) { if (world.rank === 9) break; if (r.test()) break; }",
])("only a poll can end: %s", async (code) => {
  expect(await verdicts(code)).toEqual(["endless"]);
});

test.each([
  "r.test();",
  "for (let i = 0; i < 1e9; i++) if (r.test()) break;",
  "while (!r.test() && n++ < 1e9);",
  "while (!r.test() && --n);",
  "while (!r.test()) { if (++n > 1e9) break; }",
  "while (!r.test()) { n += 1; if (n < 1e9) continue; throw new Error(); }",
  "while (!r.test()) { const next = n + 1; n = next; if (next > 1e9) process.exit(0); }",
  "while (!r.test()) if (++n === 1e9) world.send(buffer, 0);",
  "while (!done) { if (r.test() || ++n > 1e9) done = true; }",
  "while (!r.test() && MPI.wtime() < 5);",
  "while (!r.test() && Date.now() < 5);",
  "while (!r.test() && +new Date() < 5);",
  "while (!r.test() && Math.random() > 1e-9);",
  "while (!r.test() && !existsSync('stop'));",
  "while (!r.test() && state.tries < 1e9) state.tries++;",
  "while (!r.test() && buffer[0] < 1e9) buffer[0]++;",
  "while (!r.test() && requests.length > 0) requests.pop();",
  "while (!r.test() && requests.length > 0) requests = requests.slice(1);",
  "while (!r.test() && n < 1e9) [n] = [n + 1];",
  "while (!r.test()) { const { tries } = state; if (tries > 1e9) break; state.tries++; }",
  "const timer = { get over() { return Date.now() > 5; } }; while (!timer.over && !r.test());",
  "function tick() { if (++n > 1e9) done = true; } while (!done && !r.test()) tick();",
  "function tired() { if (++n > 1e9) return true; return false; } while (!r.test() && !tired());",
  "class Budget { left = 1e9; spend() { return this.left-- > 0; } } const b = new Budget(); while (!r.test() && b.spend());",
  "while (!r.test() && ++n < 1e9) await new Promise(setImmediate);",
  "while (!done && !r.test()) await new Promise((wake) => setTimeout(() => wake((done = ++n > 9)), 1));",
  "while (!done && !r.test()) await null;",
  "setTimeout(() => { done = true; }, 5000).unref(); while (!done && !r.test()) await new Promise(setImmediate);",
  "const limit = AbortSignal.timeout(5000); while (!limit.aborted && !r.test()) await new Promise(setImmediate);",
  "for (;;) { let tries = 0; while (tries < 1e9 && !r.test()) tries++; if (tries === 1e9) break; }",
  "while (!r.test()) switch (n++) { case 1e9: world.send(buffer, 0); break; }",
  "for (const one of requests) one.test();",
  "const ready = () => r.test(); for (let i = 0; i < 1e9 && !ready(); i++);",
  "const ready = () => r.test(); while (!ready()); for (let i = 0; i < 1e9 && !ready(); i++);",
  "function attempt(most) { for (let i = 0; i < most; i++) if (r.test()) return true; return false; } attempt(1e9);",
])("something else can end: %s", async (code) => {
  expect(await verdicts(code)).toEqual(["bounded"]);
});

test.each([
  "while (!done && !r.test()) await new Promise(setImmediate);",
  "while (!r.test()) await new Promise((wake) => setTimeout(wake, 10));",
  "const sleep = (ms) => new Promise((wake) => { setTimeout(wake, ms); }); while (!r.test()) await sleep(10);",
  "async function rest() { await new Promise(setImmediate); } const ready = () => r.test(); while (!ready()) await rest();",
  "import { setTimeout as sleep } from 'node:timers/promises'; while (!r.test()) await sleep(10);",
])("only a poll or other work of the thread can end: %s", async (code) => {
  expect(await verdicts(code)).toEqual(["sleeping"]);
});

test.each([
  "function spin(step) { while (!r.test()) step(); } spin(() => {});",
  "export const ready = () => r.test(); globalThis.hook = ready;",
])("the syntax does not tell: %s", async (code) => {
  expect(await verdicts(code)).toEqual(["unknown"]);
});

test.each([
  ["one", "while (!r.test());"],
  ["one", "do { s = r.test(); } while (!s);"],
  ["one", "while (n < 3) { const found = world.iprobe(); if (!found) continue; world.recv(buffer); n++; }"],
  ["one", "const ready = () => r.test(); while (!ready()) await new Promise(setImmediate);"],
  ["several", "while (n < 2) { if (world.iprobe(1)) n++; if (world.iprobe(2)) n++; }"],
  ["several", "outer: for (;;) for (let from = 0; from < world.size; from++) if (world.iprobe(from)) break outer;"],
  ["several", "for (;;) { const found = world.iprobe(); if (found) world.recv(buffer); if (r.test()) break; }"],
  ["no", "while (!r.test()) n++;"],
  ["no", "while (!r.test()) done = true;"],
  ["no", "while (!r.test()) console.log('waiting');"],
  ["no", "while (!r.test()) Math.random();"],
  ["no", "while (!r.test()) if (done) break;"],
  ["no", "while (!r.test() && done);"],
  ["no", "do r.test(); while (done);"],
  ["no", "for (;;) { const a = world.iprobe(1), b = world.iprobe(2); if (b && !a) throw 1; if (b) break; }"],
  ["no", "const ready = () => r.test(); while (!ready()); while (!ready()) n++;"],
])("the polls in a turn that changes nothing are %s: %s", async (idle, code) => {
  expect(await verdicts(code, "idle")).toEqual([idle]);
});
