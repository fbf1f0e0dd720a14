import { Analysis } from "../analysis/analysis";
import { type Statistics, statisticsOf } from "../analysis/statistics/statistics";
import { readSavedTrace } from "../trace-files/saved-trace";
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
  let analysis!: Analysis;
  let outputs!: Outputs;
  let exitCode = 0;
  const warnings: string[] = [];
  const damage = readSavedTrace(path, {
    onHeader: (header) => {
      analysis = new Analysis(header, { history: true });
      outputs = new Outputs(header.settings.ranks);
    },
    onEvent: (event) => {
      analysis.apply(event);
      outputs.apply(event);
      if (event.kind === "exit" && event.failure && "code" in event.failure) exitCode ||= event.failure.code;
      if (event.kind === "end" && event.reason === "interrupted") warnings.push("the run was interrupted");
    },
  });
  if (damage) warnings.push(damage);
  if (outputs.warning) warnings.push(outputs.warning);
  const { model } = analysis;
  const report = { ...reportOf(outputs.ranks, analysis.findings(), warnings), statistics: statisticsOf(model) };
  return { report, exitCode, sources: model.sources.all };
}
