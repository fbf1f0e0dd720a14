import { compileProgram } from "../../runtime/compiler/compile";
import type { RankPool } from "../../runtime/launch/embedded/pool";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import type { JobOutcome } from "../../runtime/launch/job-types";
import type { TraceEvent } from "../../runtime/trace/events";
import { DEFAULT_SETTINGS, type RunSettings } from "../../runtime/trace/header";
import { rankOf } from "../../runtime/trace/lane";

const TIMEOUT_SECONDS = 120;

export interface TracedRun extends JobOutcome {
  /** What each rank printed. */
  output: string[];
}

export async function tracedRun(
  pool: RankPool,
  path: string,
  changes: Partial<RunSettings>,
  onEvent?: (event: TraceEvent) => void,
): Promise<TracedRun> {
  const settings = { ...DEFAULT_SETTINGS, ...changes };
  const output = new Array<string>(settings.ranks).fill("");
  const job = startJob({
    program: await compileProgram(path),
    settings,
    pool,
    timeoutSeconds: TIMEOUT_SECONDS,
    onEvent(event) {
      if (event.kind === "output") output[rankOf(event.lane)] += event.text;
      onEvent?.(event);
    },
  });
  return { ...(await job.outcome), output };
}
