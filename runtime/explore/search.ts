// What a search keeps and reports, on either engine.
import type { Finding } from "../analysis/report";
import { type RunContext, type RunResult, reportOf } from "../launch/run";
import type { Buffering } from "../trace/header";
import { FindingSet, type Origin } from "./finding-set";
import { type ExploredRun, isError, type RepeatedRunner } from "./repeated-run";

export interface CheckProgress {
  schedules: number;
  /** Branches known and not yet taken. */
  pending: number;
  errors: number;
}

export interface CheckContext extends RunContext {
  /** Keeps the check to one mode. */
  buffering?: Buffering;
  onProgress?(progress: CheckProgress): void;
}

export interface CheckResult extends RunResult {
  /** What the user can do to have more tried, where that would help. */
  advice: string | null;
}

/** How a search has ended. */
export interface Coverage {
  schedules: number;
  /** What was left untried, in words. */
  bounds: string[];
  advice: string | null;
  warnings: string[];
}

export class SearchResults {
  readonly found = new FindingSet();
  first: ExploredRun | null = null;
  timedOut = false;
  private firstFaulty: ExploredRun | null = null;

  constructor(private readonly runner: RepeatedRunner) {}

  /** `complete` gives the finding its token, and is called only if it is new. */
  add(finding: Finding, run: ExploredRun, origin: Origin, complete: () => Finding): void {
    if (this.found.add(finding, origin, complete) && isError(finding)) this.firstFaulty ??= run;
  }

  /** Saves the first faulty schedule, or else the first. */
  async saveTrace(file: string | undefined): Promise<void> {
    const shown = this.firstFaulty ?? this.first;
    if (file && shown && !this.runner.interrupted) await this.runner.repeat(shown, file);
  }

  /** The report has the output of the first schedule. */
  result({ schedules, advice, ...coverage }: Coverage): CheckResult {
    const { runner, timedOut } = this;
    const { interrupted, cutOutput } = runner;
    const bounds = [
      ...(interrupted ? ["the schedules after the interruption"] : []),
      ...(timedOut ? ["the schedules after the one that timed out"] : []),
      ...coverage.bounds,
    ];
    const warnings = [...coverage.warnings, ...(cutOutput ? [cutOutput] : [])];
    const unchecked = [
      ...runner.unchecked,
      ...(cutOutput ? ["whether the output that was cut differs between schedules"] : []),
    ];
    const report = {
      ...reportOf(this.first?.ranks ?? [], this.found.findings, warnings, !interrupted),
      schedules,
      exhaustive: bounds.length === 0,
      ...(bounds.length > 0 && { bounds }),
      complete: !interrupted && unchecked.length === 0,
      ...(unchecked.length > 0 && { unchecked }),
      ...(runner.limits.size > 0 && { limits: [...runner.limits] }),
    };
    return {
      report,
      reason: interrupted ? "interrupted" : timedOut ? "timeout" : "finished",
      exitCode: this.firstFaulty?.exitCode ?? 0,
      sources: runner.sources,
      advice: interrupted || timedOut ? null : advice,
    };
  }
}

export function otherBuffering(only: Buffering): string {
  return `runs ${only === "none" ? "with" : "without"} buffering, which --buffering ${only} leaves out`;
}
