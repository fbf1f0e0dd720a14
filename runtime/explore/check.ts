// Runs a program under both buffering modes and every choice that MPI leaves open.
import type { Finding } from "../analysis/report";
import { refusal } from "../launch/native/refusals";
import type { LaunchPlan } from "../launch/plan";
import { type RunContext, type RunResult, reportOf } from "../launch/run";
import { asUnsafeBuffering } from "../replay/unsafe-buffering";
import { LaunchError } from "../support/launch-error";
import type { Buffering } from "../trace/header";
import { Explorer, idOf } from "./explorer";
import { FindingSet, placesOf, sharePlace } from "./finding-set";
import { OutputWatch } from "./output-watch";
import { type ExploredRun, type Schedule, ScheduleRunner } from "./schedule";

const DEFAULT_MAX_SCHEDULES = 10_000;
/** With no bound given, long schedules also end the search once they have made this many choices in all. */
const DEFAULT_MAX_CHOICES = 500_000;
/** Runs that wait for a later option in vain are no schedules, but they are bounded too. */
const RUNS_PER_SCHEDULE = 4;
/** How many ways on are tried, with buffering, from where a run hung without it. */
const CONTINUATIONS = 32;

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

interface Mode {
  buffering: Buffering;
  explorer: Explorer;
  outputs: OutputWatch;
}

/** The report has the output of the first schedule. Throws a LaunchError when the program cannot be checked. */
export async function checkProgram(plan: LaunchPlan, context: CheckContext): Promise<RunResult> {
  if (plan.options.engine === "mpi") throw refusal("check");
  if (plan.replay) throw new LaunchError("a check makes its own choices; use `rankscope run --replay` to repeat one");
  return new Check(plan, context).perform();
}

class Check {
  private readonly runner: ScheduleRunner;
  private readonly modes: Mode[];
  private readonly found = new FindingSet();
  private readonly knownHangs = new Set<string>();
  private readonly maxSchedules: number;
  private first: ExploredRun | null = null;
  private firstFaulty: ExploredRun | null = null;
  private schedules = 0;
  private choices = 0;
  private timedOut = false;

  constructor(
    private readonly plan: LaunchPlan,
    private readonly context: CheckContext,
  ) {
    this.runner = new ScheduleRunner(plan, context);
    this.maxSchedules = plan.options.maxSchedules ?? DEFAULT_MAX_SCHEDULES;
    this.modes = (context.buffering ? [context.buffering] : (["eager", "none"] as const)).map((buffering) => ({
      buffering,
      explorer: new Explorer(RUNS_PER_SCHEDULE * this.maxSchedules),
      outputs: new OutputWatch(this.runner),
    }));
  }

  async perform(): Promise<RunResult> {
    const { runner, modes, plan } = this;
    // The modes take turns, so that a bound leaves neither unexplored.
    for (let turn = 0; this.pending > 0 && !this.mustStop; turn++) {
      const mode = modes[turn % modes.length];
      if (mode.explorer.pending > 0) await this.step(mode);
    }
    const shown = this.firstFaulty ?? this.first;
    if (plan.options.trace && shown && !runner.interrupted) await runner.repeat(shown, plan.options.trace);

    const { interrupted } = runner;
    const unrepeatable = modes.some(({ explorer }) => explorer.unrepeatable);
    const warnings = [...plan.warnings, ...(unrepeatable ? [UNREPEATABLE] : [])];
    const report = reportOf(this.first?.ranks ?? [], this.found.findings, warnings, !interrupted);
    const exhaustive = !interrupted && !this.timedOut && modes.every(({ explorer }) => explorer.exhausted);
    return {
      report: { ...report, schedules: this.schedules, exhaustive },
      reason: interrupted ? "interrupted" : this.timedOut ? "timeout" : "finished",
      exitCode: this.firstFaulty?.exitCode ?? 0,
      sources: runner.sources,
    };
  }

  private get pending(): number {
    return this.modes.reduce((sum, { explorer }) => sum + explorer.pending, 0);
  }

  private get mustStop(): boolean {
    const tooLong = this.plan.options.maxSchedules === undefined && this.choices >= DEFAULT_MAX_CHOICES;
    return this.runner.interrupted || this.timedOut || this.schedules >= this.maxSchedules || tooLong;
  }

  private async step({ explorer, buffering, outputs }: Mode): Promise<void> {
    const schedule = await this.runner.explore(explorer, buffering);
    this.first ??= schedule;
    this.choices += schedule.decisions.length;
    if (schedule.reason === "interrupted") return;
    this.schedules++;
    this.timedOut = schedule.reason === "timeout";

    for (const finding of schedule.findings) {
      const mayNeedBuffering = finding.rule === "deadlock" && buffering === "none" && this.modes.length > 1;
      if (mayNeedBuffering) await this.judgeHang(finding, schedule);
      else this.add(finding, schedule);
    }
    const comparable = schedule.reason === "finished" && !schedule.findings.some(isError);
    if (comparable && !this.found.findings.some(({ rule }) => rule === "nondeterministic-output")) {
      const finding = await outputs.compare(schedule);
      if (finding) this.add(finding, schedule);
    }
    const errors = this.found.findings.filter(isError).length;
    this.context.onProgress?.({ schedules: this.schedules, pending: this.pending, errors });
  }

  /** Makes the same matches with buffering, to see what the hang comes to. */
  private async judgeHang(hang: Finding, schedule: Schedule): Promise<void> {
    const key = placesOf(hang).join();
    if (this.knownHangs.has(key)) return;
    this.knownHangs.add(key);

    const pinned = new Map(schedule.decisions.map(({ point, option }) => [idOf(point), option]));
    const explorer = new Explorer(CONTINUATIONS, pinned);
    let stuck: [Finding, ExploredRun] | null = null;
    while (explorer.pending > 0) {
      const twin = await this.runner.explore(explorer, "eager");
      if (this.runner.interrupted) return;
      // The same calls may break another rule there: a send that nobody receives is then an unmatched message.
      const same = twin.findings.find((finding) => isError(finding) && sharePlace(finding, hang));
      if (twin.reason === "finished") {
        if (same) this.add(same, twin);
        else this.add(asUnsafeBuffering(hang), schedule, true);
        return;
      }
      if (same && twin.reason !== "interrupted") stuck ??= [same, twin];
    }
    this.add(...(stuck ?? [hang, schedule]));
  }

  private add(finding: Finding, run: ExploredRun, finishesBuffered = false): void {
    const isNew = this.found.add(finding, () => this.runner.tokenOf(run, finishesBuffered));
    if (isNew && isError(finding)) this.firstFaulty ??= run;
  }
}

const UNREPEATABLE =
  "the same choices did not always lead to the same calls, so schedules may have been missed; " +
  "a clock, a file or a race between threads may steer the program";

function isError({ severity }: Finding): boolean {
  return severity === "error";
}
