// What "rankscope/testing" exports: runs and checks for use inside a test framework.
import { fileURLToPath } from "node:url";
import { checkProgram } from "../explore/check";
import { RankPool } from "../launch/embedded/pool";
import { Input } from "../launch/input";
import { type AnyPlan, planProgram } from "../launch/plan";
import { type RunContext, type RunReport, type RunResult, runProgram } from "../launch/run";
import type { RunOptions } from "../support/options";

export type { Finding, FindingSite, RankOutput, Rule } from "../analysis/report";
export type Report = RunReport;
export type CheckReport = Report & { schedules: number; exhaustive: boolean };

export interface Options extends RunOptions {
  /** Rank 0's standard input. Default: empty. */
  stdin?: string | Uint8Array;
  /** Added to the ranks' environment; null removes a variable. */
  env?: Readonly<Record<string, string | null>>;
  /** Ends the run early. The report is then not `ok`. */
  signal?: AbortSignal;
}

/**
 * Runs a program once, traced and checked. A relative path starts at the working directory. Faults of the program are
 * findings in the report; the promise rejects only for a bad option, or a program that cannot be read or compiled.
 */
export function run(program: string | URL, options: Options = {}): Promise<Report> {
  return perform(runProgram, program, options);
}

/**
 * Runs a program under every match of its wildcard receives and probes and every choice of `waitAny`, in both
 * buffering modes unless `options.buffering` names one. Each finding has a `replay` token, which `run` takes.
 */
export function check(program: string | URL, options: Options = {}): Promise<CheckReport> {
  const action = (plan: AnyPlan, context: RunContext): Promise<RunResult> =>
    checkProgram(plan, { ...context, buffering: options.buffering });
  return perform(action, program, options) as Promise<CheckReport>;
}

async function perform(
  action: (plan: AnyPlan, context: RunContext) => Promise<RunResult>,
  program: string | URL,
  { stdin = "", env, signal, ...options }: Options,
): Promise<Report> {
  const path = typeof program === "string" && !program.startsWith("file:") ? program : fileURLToPath(program);
  const input = Input.fromBytes(new Uint8Array(Buffer.from(stdin)));
  return withPool(async (pool) => {
    const { report } = await action(await planProgram(path, options, { pool, env }), { pool, input, env, signal });
    return report;
  });
}

/** Workers wait this long for the next test, and keep the process alive no longer. */
const LINGER_MS = 200;

let shared: { pool: RankPool; environment: string; users: number; timer?: NodeJS.Timeout } | null = null;

async function withPool<T>(use: (pool: RankPool) => Promise<T>): Promise<T> {
  // A worker keeps the environment that it started with.
  const environment = JSON.stringify(process.env);
  if (shared?.environment !== environment) shared = { pool: new RankPool(), environment, users: 0 };
  const lease = shared;
  clearTimeout(lease.timer);
  lease.users++;
  try {
    return await use(lease.pool);
  } finally {
    if (--lease.users === 0) lease.timer = setTimeout(() => void lease.pool.close(), LINGER_MS);
  }
}
