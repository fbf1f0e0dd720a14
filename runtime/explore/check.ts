// Runs a program in every way that MPI allows, as far as a budget goes.
import { refusal } from "../launch/native/refusals";
import { type AnyPlan, isTraced } from "../launch/plan";
import { LaunchError } from "../support/launch-error";
import { EmbeddedSearch } from "./embedded-search";
import type { CheckContext, CheckResult } from "./search";

export type { CheckContext, CheckProgress, CheckResult } from "./search";

/** The report has the output of the first schedule. Throws a LaunchError when the program cannot be checked. */
export async function checkProgram(plan: AnyPlan, context: CheckContext): Promise<CheckResult> {
  if (plan.replay) throw new LaunchError("a check makes its own choices; use `rankscope run --replay` to repeat one");
  if (isTraced(plan)) {
    const { TracedSearch } = await import("./traced/traced-search");
    return new TracedSearch(plan, context).perform();
  }
  if (plan.options.engine === "mpi") throw refusal("check");
  return new EmbeddedSearch(plan, context).perform();
}
