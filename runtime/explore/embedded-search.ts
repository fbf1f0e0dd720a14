// The search of a TypeScript program, on the embedded engine.
import type { Finding } from "../analysis/report";
import type { LaunchPlan } from "../launch/plan";
import { siteKey } from "../trace/sites";
import { Bounds, budgetBound } from "./bounds";
import { Budget } from "./budget";
import { EarlyReads } from "./early-reads";
import { ANY_SIZE, scheduleNotes, unusualChoices } from "./explain";
import { placesOf } from "./finding-set";
import { judgeHang } from "./hangs";
import { Mode, type SearchState } from "./mode";
import { type ExploredRun, isClean } from "./repeated-run";
import { type Schedule, ScheduleRunner } from "./schedule";
import { type CheckContext, type CheckResult, otherBuffering, SearchResults } from "./search";
import { type Steering, sharesMemory, steeringOf } from "./unvaried";

const UNREPEATABLE =
  "the same choices did not always lead to the same calls, so schedules may have been missed; " +
  "a clock, a file or a race between threads may steer the program";

export class EmbeddedSearch {
  private readonly runner: ScheduleRunner;
  private readonly budget: Budget;
  private readonly state: SearchState;
  private readonly modes: Mode[];
  private readonly results: SearchResults;
  private readonly earlyReads: EarlyReads;
  private readonly bounds = new Bounds();
  private readonly knownHangs = new Set<string>();
  private readonly seeds = new Set<number>();
  private steering: Steering | null = null;
  private mayBuffer = false;
  /** Whether some poll could fail by choice. */
  private polls = false;

  constructor(
    private readonly plan: LaunchPlan,
    private readonly context: CheckContext,
  ) {
    const runner = new ScheduleRunner(plan, context);
    this.runner = runner;
    this.budget = new Budget(plan.options.maxSchedules);
    this.state = { runner, budget: this.budget, starvedLong: new Map(), variesSeed: false, activeModes: 1 };
    const kinds = context.buffering ? [context.buffering] : (["eager", "none"] as const);
    this.modes = kinds.map((buffering) => new Mode({ ...plan.settings, buffering }, this.state));
    this.results = new SearchResults(runner);
    this.earlyReads = new EarlyReads(runner);
  }

  async perform(): Promise<CheckResult> {
    const { runner, modes, results, budget } = this;
    try {
      // The modes take turns, so that a bound leaves none unexplored.
      for (let turn = 0; !runner.interrupted && !results.timedOut && !budget.isSpent; turn++) {
        this.state.activeModes = modes.filter(({ isActive }) => isActive).length;
        if (this.state.activeModes === 0) break;
        const mode = modes[turn % modes.length];
        if (mode.isActive) await this.step(mode);
      }
      await this.compareOutputs();
      await results.saveTrace(this.plan.options.trace);
    } finally {
      runner.close();
    }
    return this.result();
  }

  private async step(mode: Mode): Promise<void> {
    const { budget, results, runner } = this;
    const { schedule, isNew } = await mode.step();
    results.first ??= schedule;
    budget.runs++;
    if (isNew) budget.schedules++;
    await this.learnFrom(schedule, mode);
    if (schedule.reason !== "interrupted") await this.judge(schedule, mode);
    budget.work = runner.work;
    budget.isShort = results.found.errors > 0 || (this.polls && !this.mayFinish);
    const pending = this.modes.reduce((sum, { explorer }) => sum + explorer.pending, 0);
    this.context.onProgress?.({ schedules: budget.schedules, pending, errors: results.found.errors });
  }

  private get estimate(): number {
    return this.modes.reduce((sum, { explorer }) => sum + explorer.estimatedSize, 0);
  }

  private get mayFinish(): boolean {
    return this.estimate <= this.budget.capacity;
  }

  private async learnFrom(schedule: Schedule, mode: Mode): Promise<void> {
    const { plan, modes } = this;
    const { facts, settings } = schedule;
    this.bounds.learnFrom(schedule);
    this.seeds.add(settings.seed);
    this.mayBuffer ||= facts.mayBuffer;
    this.polls ||= schedule.scheduler.decisions.some(({ point: { poll } }) => poll && poll.loop !== "wait");
    if (!this.steering) {
      this.steering = await steeringOf(plan.program, this.runner.sources);
      this.state.variesSeed = this.steering.seededRandom && plan.options.seed === undefined;
    }
    // Every order that some mix of buffered and unbuffered sends allows is possible with all of them buffered, and the
    // checks find from such a run whether a mix would hang.
    if (facts.hasLargeMessage && modes.length === 2 && mode === modes[0]) {
      modes.push(new Mode({ ...mode.settings, eagerLimit: ANY_SIZE }, this.state));
    }
  }

  private async judge(schedule: Schedule, mode: Mode): Promise<void> {
    this.results.timedOut = schedule.reason === "timeout";
    // A buffered send cannot be withdrawn, so such a schedule has no counterpart with buffering.
    const withdraws = schedule.scheduler.decisions.some(({ point }) => point.kind === "cancel");
    const mayNeedBuffering = mode.settings.buffering === "none" && this.modes.length > 1 && !withdraws;
    for (const finding of schedule.findings) {
      if (mayNeedBuffering && finding.rule === "deadlock") await this.addHang(finding, schedule);
      else this.addFromSchedule(finding, schedule);
    }
    if (!isClean(schedule)) return;
    if (schedule.settings.seed === mode.settings.seed) mode.outputs.add(schedule);
    const earlyRead = await this.earlyReads.find(schedule);
    if (earlyRead) this.add(earlyRead.finding, earlyRead.run, [], false);
  }

  private async addHang(hang: Finding, schedule: Schedule): Promise<void> {
    const key = placesOf(hang).join();
    if (this.knownHangs.has(key)) return;
    this.knownHangs.add(key);
    const verdict = await judgeHang(this.runner, hang, schedule);
    if (verdict) this.addFromSchedule(verdict.finding, verdict.run, verdict.finishesBuffered);
  }

  private async compareOutputs(): Promise<void> {
    // Output that differs would be a consequence.
    if (this.earlyReads.hasFound) return;
    for (const { outputs } of this.modes) {
      const differing = await outputs.finding();
      if (!differing) continue;
      this.add(differing.finding, differing.run, [], false);
      return;
    }
  }

  private addFromSchedule(finding: Finding, schedule: Schedule, finishesBuffered = false): void {
    const unusual = unusualChoices(schedule);
    const notes = [...finding.notes, ...scheduleNotes(unusual, schedule, this.plan.settings.eagerLimit)];
    const passedOver = [...new Set(unusual.map(({ site }) => siteKey(site)))];
    const { seed } = schedule.settings;
    if (seed !== this.plan.settings.seed) {
      passedOver.push("seed");
      notes.push(`In this schedule, Math.random follows from --seed ${seed}.`);
    }
    this.add({ ...finding, notes }, schedule, passedOver, finishesBuffered);
  }

  private add(finding: Finding, run: ExploredRun, passedOver: string[], finishesBuffered: boolean): void {
    const token = (): string => this.runner.tokenOf(run, finishesBuffered, this.steering?.clock);
    this.results.add(finding, run, { siblings: run.findings, passedOver }, () => ({ ...finding, replay: token() }));
  }

  private result(): CheckResult {
    const { bounds, modes, budget, runner, results, plan, context } = this;
    const unrepeatable = modes.some(({ explorer }) => explorer.unrepeatable);
    if (unrepeatable) bounds.add("the schedules that were missed because something besides MPI steers the program");
    if (this.steering) bounds.addSteering(this.steering, this.seeds.size);
    if (sharesMemory(plan.program)) bounds.add("the order of loads and stores in memory that threads or ranks share");
    if (context.buffering && this.mayBuffer) bounds.add(otherBuffering(context.buffering));
    if (this.earlyReads.gaveUp) runner.unchecked.add("whether some rarely used receive buffers are read too early");

    const hasStopped = runner.interrupted || results.timedOut;
    const isCut = !hasStopped && modes.some(({ explorer }) => !explorer.exhausted);
    const isEstimable = !this.polls && modes.every(({ explorer }) => explorer.isEstimable);
    const cut = isCut ? budgetBound(budget.schedules, isEstimable ? this.estimate : null) : null;
    return results.result({
      schedules: budget.schedules,
      bounds: [...(cut ? [cut.bound] : []), ...bounds.all],
      advice: cut && (results.found.errors > 0 ? "Fix the errors, and check again." : cut.advice),
      warnings: [...plan.warnings, ...(unrepeatable ? [UNREPEATABLE] : [])],
    });
  }
}
