// Runs one schedule of a program on the embedded engine.
import type { FindingSite } from "../analysis/report";
import { startJob } from "../launch/embedded/supervisor";
import type { JobOptions, Scheduler } from "../launch/job-types";
import type { LaunchPlan } from "../launch/plan";
import type { RunContext } from "../launch/run";
import type { RunSettings } from "../trace/header";
import { LONG_WAIT, SHORT_WAIT, workOf } from "./budget";
import { Rivals } from "./conflicts";
import type { Explorer } from "./explorer";
import { LaterOptions } from "./later-options";
import { type CommonOptions, type ExploredRun, RepeatedRunner, type StartedJob } from "./repeated-run";
import type { BaseScheduler } from "./scheduler";
import { sharesMemory } from "./unvaried";

/** Unless a time-out is given, a schedule is cut off after this many choices or calls, or 20 times the first one's. */
const MIN_CHOICES_BEFORE_CUT = 20_000;
const MIN_CALLS_BEFORE_CUT = 300_000;
const CUT_FACTOR = 20;
/** Added to the time-out of a schedule that starves polls, since that time is not the program's fault. */
const STARVATION_SECONDS = 10;

/** Its `reason` is "interrupted" also where it was cut off, or waited for a later option in vain. */
export interface Schedule extends ExploredRun {
  scheduler: BaseScheduler;
  siteOf(decision: number): FindingSite | null;
}

export class ScheduleRunner extends RepeatedRunner {
  /** The work of all runs so far. */
  work = 0;
  /** The number of choices in the first schedule. */
  firstLength: number | null = null;
  private firstCalls = 0;
  private readonly sharesMemory: boolean;

  constructor(
    private readonly plan: LaunchPlan,
    context: RunContext,
  ) {
    super(plan.program, plan.options.timeout, context);
    this.sharesMemory = sharesMemory(plan.program);
  }

  /** Takes the explorer's next branch. */
  async explore(explorer: Explorer, settings: RunSettings): Promise<Schedule> {
    const walk = explorer.start();
    const later = new LaterOptions(walk.decisions);
    const schedule = await this.schedule(walk, later, settings);
    if (this.interrupted) return schedule;
    const rivals = new Rivals(walk.contenders, later.causes, later.anyTag);
    explorer.finish(
      walk,
      (index) => later.exist(index) || rivals.exist(index, walk.decisions[index].point, walk.sleepersAt.get(index)),
    );
    return schedule;
  }

  sample(sampler: BaseScheduler, settings: RunSettings): Promise<Schedule> {
    return this.schedule(sampler, new LaterOptions(sampler.decisions), settings);
  }

  override async repeat(
    { settings, choices }: Pick<ExploredRun, "settings" | "choices">,
    traceFile?: string,
    timeoutSeconds = this.plan.options.timeout,
  ): Promise<ExploredRun> {
    const run = await this.perform(settings, (common) =>
      this.start(common, { replay: choices, traceFile, timeoutSeconds }),
    );
    this.work += workOf(run, 0);
    return run;
  }

  private async schedule(scheduler: BaseScheduler, later: LaterOptions, settings: RunSettings): Promise<Schedule> {
    const { timeout } = this.plan.options;
    const timeoutSeconds = timeout && timeout + (scheduler.mayStarve ? STARVATION_SECONDS : 0);
    let callsLeft = Number.POSITIVE_INFINITY;
    if (this.firstLength !== null && timeout === undefined) {
      scheduler.maxChoices = Math.max(MIN_CHOICES_BEFORE_CUT, CUT_FACTOR * this.firstLength);
      callsLeft = Math.max(MIN_CALLS_BEFORE_CUT, CUT_FACTOR * this.firstCalls);
    }
    let job: StartedJob;
    const driven: Scheduler = {
      choose: (points) => {
        if (job.analysis.fatal) scheduler.noteFatalError();
        return scheduler.choose(points);
      },
      chooseEarly: this.sharesMemory ? (points) => scheduler.chooseWhileRunning(points) : undefined,
    };
    const start = (common: CommonOptions): StartedJob => {
      job = this.start(common, { scheduler: driven, timeoutSeconds });
      return job;
    };
    const run = await this.perform(settings, start, (event) => {
      later.apply(event);
      if (event.kind !== "enter" || --callsLeft !== 0) return;
      scheduler.ended = "too long";
      job.stop();
    });
    if (this.firstLength === null) [this.firstLength, this.firstCalls] = [scheduler.choices, run.facts.calls];
    this.work += workOf(run, scheduler.choices) + waitOf(scheduler, run);

    let { reason } = run;
    if (scheduler.ended === "after an error") reason = "failed";
    if (scheduler.waiting && reason !== "finished") reason = "interrupted";
    return { ...run, reason, scheduler, siteOf: (decision) => later.siteOf(decision) };
  }

  private start(common: CommonOptions, own: Partial<JobOptions>): StartedJob {
    return startJob({ ...common, program: this.plan.program, pool: this.context.pool, ...own });
  }
}

/** What the supervisor has spent on timers. Only it can find that a loop which is not idle polls for ever. */
function waitOf({ decisions, choseEarly, ended }: BaseScheduler, { facts }: ExploredRun): number {
  if (facts.pollsForEver.length === 0 || ended === "stuck") return choseEarly ? SHORT_WAIT : 0;
  const latest = new Map(decisions.map(({ point }) => [point.lane, point]));
  return facts.pollsForEver.some((lane) => latest.get(lane)?.poll?.loop === "other") ? LONG_WAIT : SHORT_WAIT;
}
