import { RankPool } from "../runtime/launch/embedded/pool";
import { Input } from "../runtime/launch/input";
import { type LaunchPlan, planProgram } from "../runtime/launch/plan";
import type { RunContext } from "../runtime/launch/run";
import type { RunOptions } from "../runtime/support/options";
import type { RunSettings } from "../runtime/trace/header";
import { printWarning, stopSignal } from "./terminal";

/** Gives a program this process's input and signals, and leaves nothing open afterwards. */
export async function withPlan<T>(
  path: string,
  options: RunOptions,
  defaults: Partial<RunSettings>,
  use: (plan: LaunchPlan, context: RunContext) => Promise<T>,
): Promise<T> {
  const signal = stopSignal();
  const pool = new RankPool();
  let stdin: NodeJS.ReadStream | undefined;
  const input = Input.fromStream(() => {
    stdin = process.stdin;
    return stdin;
  });
  try {
    const plan = await planProgram(path, options, { pool, defaults });
    plan.warnings.forEach(printWarning);
    return await use(plan as LaunchPlan, { pool, input, signal });
  } finally {
    stdin?.destroy();
    await pool.close();
  }
}
