import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll } from "vitest";
import { Analysis } from "../../runtime/analysis/analysis";
import { formatFinding } from "../../runtime/analysis/format-finding";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { planRun } from "../../runtime/launch/plan";
import { runProgram } from "../../runtime/launch/run";
import type { RunOptions } from "../../runtime/support/options";
import type { TraceEvent } from "../../runtime/trace/events";
import type { TraceHeader } from "../../runtime/trace/header";

const PRELUDE = `import * as MPI from "rankscope";
const world = MPI.COMM_WORLD, { rank, size } = world, other = 1 - rank, ANY = MPI.ANY_SOURCE;
const ints = (n = 1) => new Int32Array(n), floats = (n = 1) => new Float32Array(n), doubles = (n = 1) => new Float64Array(n);
`;

const folder = mkdtempSync(join(tmpdir(), "rankscope-checker-"));
const pool = new RankPool();
let programs = 0;

afterAll(async () => {
  await pool.close();
  rmSync(folder, { recursive: true, force: true });
});

/** Runs a program's body on real ranks. A body that starts threads finds `thread` as "./thread.ts". */
export async function runBody(body: string, options: RunOptions, thread?: string) {
  const path = join(folder, `p${programs++}.ts`);
  const source = PRELUDE + body.replaceAll("./thread.ts", `./thread${programs}.ts`);
  writeFileSync(path, source);
  if (thread) writeFileSync(join(folder, `thread${programs}.ts`), PRELUDE + thread);
  const plan = await planRun(path, options, { pool });
  const events: TraceEvent[] = [];
  const { report, sources } = await runProgram(plan, { pool, onEvent: (event) => events.push(event) });
  const { findings } = report;
  const header: TraceHeader = {
    program: path,
    digest: "",
    engine: "embedded",
    settings: plan.settings,
    startedAtMs: 0,
    sources: plan.program.sources,
  };
  const text = findings.map((finding) => formatFinding(finding, { sources })).join("\n");
  return { findings, rules: findings.map(({ rule }) => rule), text, events, header, sources };
}

/** Feeds recorded events to a new analysis. */
export function analyse({ header, events }: { header: TraceHeader; events: readonly TraceEvent[] }, history = true) {
  const analysis = new Analysis(header, { history });
  for (const event of events) analysis.apply(event);
  return analysis;
}
