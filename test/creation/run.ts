import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, expect } from "vitest";
import { tracedRun } from "../../bench/papers/traced-run";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { CID_ALGORITHMS } from "../../runtime/trace/header";

export const SAFE_ALGORITHMS = CID_ALGORITHMS.filter((cid) => cid !== "mask-unsafe");

const PRELUDE = `import assert from "node:assert/strict";
import * as MPI from "rankscope";
const world = MPI.COMM_WORLD;
const THREAD = new URL("./thread.ts", import.meta.url);
const outcome = (call) => { try { call(); return "ok"; } catch (error) { return error.errorClass ?? error.message; } };
`;

const pool = new RankPool();
const scratch = mkdtempSync(join(tmpdir(), "rankscope-creation-"));
afterAll(async () => {
  await pool.close();
  rmSync(scratch, { recursive: true, force: true });
});

/** `path` is relative to the repository. */
export async function runFile(path, settings = {}) {
  const events = [];
  const run = await tracedRun(pool, resolve(__dirname, "..", "..", path), settings, (event) =>
    events.push({ ...event }),
  );
  return { ...run, events, output: run.output.map((text) => text.trim()) };
}

/** Runs `main` after the PRELUDE. `thread` is the function that `MPI.startThread(THREAD, ...)` runs. */
export async function runSource(main, { thread = "() => {}", ...settings } = {}) {
  const folder = mkdtempSync(join(scratch, "program-"));
  writeFileSync(join(folder, "main.ts"), PRELUDE + main);
  writeFileSync(join(folder, "thread.ts"), `${PRELUDE}export default ${thread}`);
  return runFile(join(folder, "main.ts"), settings);
}

/** The run, which must have finished with no finding at all. */
export async function clean(running) {
  const run = await running;
  expect(run.findings).toEqual([]);
  expect(run.reason).toBe("finished");
  return run;
}

export function allocationsOf({ events }, lane) {
  return events.filter((event) => event.kind === "comm" && event.lane === lane).map((event) => event.allocation);
}
