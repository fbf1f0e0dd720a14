import { type Statistics, statisticsOf } from "../analysis/statistics/statistics";
import { analyzeSavedTrace } from "../trace-files/saved-trace";
import { Outputs } from "./outputs";
import { type RunReport, reportOf } from "./run";

export interface TraceResult {
  report: RunReport & { statistics: Statistics };
  /** The first non-zero code given to `abort` or `process.exit`, else 0. */
  exitCode: number;
  sources: Record<string, string>;
}

/** Judges as much of a saved trace as is whole. Throws a LaunchError when none of it is. */
export function analyzeTrace(path: string): TraceResult {
  let outputs: Outputs | undefined;
  let exitCode = 0;
  const { analysis, damage } = analyzeSavedTrace(path, {
    onEvent: (event, { model }) => {
      outputs ??= new Outputs(model.ranks);
      outputs.apply(event);
      if (event.kind === "exit" && event.failure && "code" in event.failure) exitCode ||= event.failure.code;
    },
  });
  const { model } = analysis;
  outputs ??= new Outputs(model.ranks);
  const findings = analysis.findings();
  const gaps = [model.end?.reason === "interrupted" && "the run was interrupted", damage].filter(
    (gap) => typeof gap === "string",
  );
  const unchecked = [...gaps.map((gap) => `the rest of the run: ${gap}`), ...analysis.unchecked()];
  const warnings = outputs.warning ? [...gaps, outputs.warning] : gaps;
  const coverage = { unchecked: () => unchecked, limits: () => analysis.limits() };
  const report = { ...reportOf(outputs.ranks, findings, warnings, true, coverage), statistics: statisticsOf(model) };
  return { report, exitCode, sources: model.sources.all };
}
