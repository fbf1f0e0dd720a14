import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { compileProgram } from "../../runtime/compiler/compile";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import { ChoiceCollector } from "../../runtime/trace/choices";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";

export const folder = mkdtempSync(join(tmpdir(), "rankscope-engine-"));
const pool = new RankPool();
let programs = 0;

afterAll(async () => {
  await pool.close();
  rmSync(folder, { recursive: true, force: true });
});

/** The body has `MPI`, `assert`, `world`, `rank`, `size` and `sleep`. */
export function compile(body: string) {
  const path = join(folder, `program-${programs++}.ts`);
  const prelude = `import * as MPI from "rankscope"; import assert from "node:assert/strict";
    const world = MPI.COMM_WORLD; const { rank, size } = world;
    const sleep = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);`;
  writeFileSync(path, `${prelude}\n${body}`);
  return compileProgram(path, {});
}

/** Runs one job on the shared pool. */
export async function runJob(source, settings = {}, options = {}) {
  const program = typeof source === "string" ? await compile(source) : source;
  const all = { ...DEFAULT_SETTINGS, ranks: 2, ...settings };
  const output = new Array<string>(all.ranks).fill("");
  const collector = new ChoiceCollector();
  let events = 0;
  const onEvent = (event) => {
    events++;
    collector.apply(event);
    if (event.kind === "output") output[event.lane] += event.text;
  };
  const outcome = await startJob({ program, settings: all, pool, onEvent, ...options }).outcome;
  const problems = outcome.findings.map(({ rule, message }) => `${rule}: ${message}`);
  const rules = outcome.findings.map(({ rule }) => rule);
  return { ...outcome, problems, rules, output, events, choices: collector.choices };
}
