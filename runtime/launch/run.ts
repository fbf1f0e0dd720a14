import type { Analysis } from "../analysis/analysis";
import type { Finding, RankOutput, Report } from "../analysis/report";
import { asUnsafeBuffering } from "../replay/unsafe-buffering";
import { LaunchError } from "../support/launch-error";
import type { EndReason, TraceEvent } from "../trace/events";
import type { RankPool } from "./embedded/pool";
import { startJob } from "./embedded/supervisor";
import { Input } from "./input";
import type { Job, JobOptions, JobOutcome } from "./job-types";
import { Outputs } from "./outputs";
import { type AnyPlan, isTraced } from "./plan";
import { rankPositions } from "./rank-positions";

export interface RunReport extends Report {
  /** What is no fault of the program's MPI calls: a replay that diverged, a trace that is cut off. */
  warnings?: string[];
}

export interface RunContext {
  pool: RankPool;
  input?: Input;
  env?: JobOptions["env"];
  /** Ends the run as "interrupted". */
  signal?: AbortSignal;
  onEvent?(event: TraceEvent): void;
  skipsCalls?: JobOptions["skipsCalls"];
  outputFull?: JobOptions["outputFull"];
  /** Gets what the user should know while the program still runs. */
  onWarning?(message: string): void;
  /** Leaves the output out of the report, so that memory stays flat while `onEvent` passes it on. */
  discardOutput?: boolean;
}

type CommonOptions = Omit<JobOptions, "program"> & Pick<RunContext, "onWarning">;

export interface RunResult {
  report: RunReport;
  reason: EndReason;
  /** The first non-zero code given to `abort` or `process.exit`, else 0. */
  exitCode: number;
  /** The text of the files that the findings name. */
  sources: Record<string, string>;
  /** Where the ranks were when a single run was interrupted. */
  rankPositions?: string[];
}

/** `analysis` says what was not checked. That makes a report incomplete, but only an interruption makes it not `ok`. */
export function reportOf(
  ranks: RankOutput[],
  findings: Finding[],
  warnings: string[],
  ranToEnd = true,
  analysis?: Pick<Analysis, "unchecked" | "limits">,
): RunReport {
  const [unchecked, limits] = [analysis?.unchecked() ?? [], analysis?.limits() ?? []];
  return {
    ok: ranToEnd && findings.every(({ severity }) => severity !== "error"),
    complete: ranToEnd && unchecked.length === 0,
    ranks,
    findings,
    ...(unchecked.length > 0 && { unchecked }),
    ...(limits.length > 0 && { limits }),
    ...(warnings.length > 0 && { warnings }),
  };
}

/** Runs once. Throws a LaunchError when the job cannot start, be saved or follow its replay. */
export async function runProgram(plan: AnyPlan, context: RunContext): Promise<RunResult> {
  const { program, settings, options, replay } = plan;
  const outputs = new Outputs(settings.ranks);
  const sources = { ...program.sources };
  const jobOptions: CommonOptions = {
    onWarning: context.onWarning,
    settings,
    pool: context.pool,
    env: context.env,
    input: replay?.input ? Input.fromBytes(replay.input) : context.input,
    traceFile: options.trace,
    timeoutSeconds: options.timeout,
    replay: replay?.choices,
    skipsCalls: context.skipsCalls,
    outputFull: context.outputFull,
    onEvent: (event) => {
      if (!context.discardOutput) outputs.apply(event);
      if (event.kind === "sources") Object.assign(sources, event.sources);
      context.onEvent?.(event);
    },
  };
  const job = await startPlanned(plan, jobOptions);
  const { reason, findings, exitCode, diverged } = await outcomeOf(job, context.signal);

  // The ranks then wait for what the recording promised, which is no deadlock of the program's.
  if (diverged && reason === "stuck") throw new LaunchError(`the replay diverged: ${diverged}`);
  const warnings = [...plan.warnings, ...(diverged ? [`the replay diverged: ${diverged}`] : [])];
  if (outputs.warning) warnings.push(outputs.warning);
  const found = replay?.finishesBuffered ? findings.map(asUnsafeBuffering) : findings;
  const result = {
    report: reportOf(outputs.ranks, found, warnings, reason !== "interrupted", job.analysis),
    reason,
    exitCode,
    sources,
  };
  return reason === "interrupted" ? { ...result, rankPositions: rankPositions(job.analysis.model) } : result;
}

async function startPlanned(plan: AnyPlan, common: CommonOptions): Promise<Pick<Job, "analysis" | "outcome" | "stop">> {
  if (isTraced(plan)) {
    const { startTracedJob } = await import("./traced/traced-job");
    return startTracedJob({ ...common, program: plan.program, debug: undefined });
  }
  const { program, options } = plan;
  if (options.engine !== "mpi") return startJob({ ...common, program });
  const { startNativeJob } = await import("./native/native-job");
  return startNativeJob({ ...common, program, mpiexec: options.mpiexec });
}

export async function outcomeOf(job: Pick<Job, "outcome" | "stop">, signal?: AbortSignal): Promise<JobOutcome> {
  const stop = (): void => job.stop();
  signal?.addEventListener("abort", stop);
  if (signal?.aborted) stop();
  try {
    return await job.outcome;
  } finally {
    signal?.removeEventListener("abort", stop);
  }
}
