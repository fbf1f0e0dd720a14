// The search of a C, C++, Fortran or Python program, on an installed MPI. Each run is a launch, so there are few.
import type { Finding } from "../../analysis/report";
import { formatSite } from "../../analysis/text";
import type { TracedPlan } from "../../launch/plan";
import { startTracedJob } from "../../launch/traced/traced-job";
import type { Choices } from "../../trace/choices";
import { rankOf } from "../../trace/lane";
import { siteKey } from "../../trace/sites";
import { verdictFrom } from "../hangs";
import { OutputWatch } from "../output-watch";
import { type ExploredRun, isClean, RepeatedRunner } from "../repeated-run";
import { type CheckContext, type CheckResult, otherBuffering, SearchResults } from "../search";
import { type Alternative, Alternatives, follows, withoutRepeatedFailures } from "./alternatives";
import { Skeleton } from "./skeleton";
import { untriedIn, unvariedInputs } from "./untried";

const DEFAULT_SCHEDULES = 24;
/** By default, a search that has found an error ends after this many more. */
const SCHEDULES_AFTER_ERROR = 4;
/** Forced runs that hang are no schedules, but they are bounded too. */
const RUNS_PER_SCHEDULE = 1.5;
const MAX_EXTREMES = 4;
/** The steps that may be simulated for each run, which take about as long as its launch. */
const WORK_PER_RUN = 5e6;

interface TracedRun extends ExploredRun {
  skeleton: Skeleton;
  alternative: Alternative | null;
}

class TracedRunner extends RepeatedRunner {
  constructor(
    private readonly plan: TracedPlan,
    context: CheckContext,
  ) {
    super(plan.program, plan.options.timeout, context);
  }

  override async repeat(
    { settings, choices }: Pick<ExploredRun, "settings" | "choices">,
    traceFile?: string,
  ): Promise<TracedRun> {
    const { program } = this.plan;
    const skeleton = new Skeleton(settings.ranks, settings.buffering === "none");
    const replay = choices.size > 0 ? choices : undefined;
    const run = await this.perform(
      settings,
      (common) => startTracedJob({ ...common, program, replay, traceFile }),
      (event) => skeleton.apply(event),
    );
    return { ...run, skeleton, alternative: null };
  }
}

export class TracedSearch {
  private readonly runner: TracedRunner;
  private readonly results: SearchResults;
  private readonly outputs: OutputWatch<TracedRun>;
  private readonly bounds = new Set<string>();
  /** The choices of the schedules so far, and a key for each that is the same however often polls have failed. */
  private readonly made: Choices[] = [];
  private readonly keys = new Set<string>();
  private readonly failedToForce: Choices[] = [];
  private readonly flippedPolls = new Set<string>();
  /** The runs whose choices have not all been looked at, oldest first, and what has been found there. */
  private readonly sources: { alternatives: Alternatives; lists: Generator<Alternative[]> }[] = [];
  private readonly queue: Alternative[] = [];
  private extremes: Alternative[] = [];
  private maxSchedules: number;
  private schedules = 0;
  private runs = 0;
  private work = 0;

  constructor(
    private readonly plan: TracedPlan,
    private readonly context: CheckContext,
  ) {
    this.runner = new TracedRunner(plan, context);
    this.results = new SearchResults(this.runner);
    this.outputs = new OutputWatch(this.runner, (_, { alternative }) => {
      const { site, lane = 0, call = "" } = alternative?.call ?? {};
      return site
        ? { callers: [], ...site, rank: rankOf(lane), call, label: "goes another way in this schedule" }
        : null;
    });
    this.maxSchedules = plan.options.maxSchedules ?? DEFAULT_SCHEDULES;
  }

  async perform(): Promise<CheckResult> {
    const { runner, results, plan } = this;
    let isCut: boolean;
    try {
      await this.firstSchedules();
      let next = this.nextAlternative();
      for (; next && !this.mustStop; next = this.nextAlternative()) await this.step(next);
      isCut = next !== null || this.sources.length > 0;
      const differing = await this.outputs.finding();
      if (differing) this.add(differing.finding, differing.run);
      await results.saveTrace(plan.options.trace);
    } finally {
      runner.close();
    }
    isCut &&= !runner.interrupted && !results.timedOut;
    const advice =
      results.found.errors > 0
        ? "Fix the errors, and check again."
        : "Each schedule is a launch; --max-schedules allows more.";
    return results.result({
      schedules: this.schedules,
      bounds: [...(isCut ? ["the other orders of wildcard matches"] : []), ...this.bounds],
      advice: isCut ? advice : null,
      warnings: plan.warnings,
    });
  }

  private get mustStop(): boolean {
    const isSpent = this.schedules >= this.maxSchedules || this.runs >= RUNS_PER_SCHEDULE * this.maxSchedules;
    return isSpent || this.runner.interrupted || this.results.timedOut;
  }

  /**
   * Buffering allows every order that its absence does, and the checks find from a buffered run whether it would hang
   * without. So one run without buffering is enough.
   */
  private async firstSchedules(): Promise<void> {
    const { context, plan, bounds } = this;
    const first = await this.step(null);
    this.results.first = first;
    if (first.reason === "interrupted") return;
    if (!first.skeleton.hasThreads) {
      this.extremes = new Alternatives(first.skeleton.steps, first.choices, new Set())
        .extremes()
        .slice(0, MAX_EXTREMES);
    }
    for (const bound of unvariedInputs(Object.values(this.runner.sources), first.skeleton.callNames)) bounds.add(bound);
    if (context.buffering || this.mustStop) {
      if (first.facts.mayBuffer)
        bounds.add(context.buffering ? otherBuffering(context.buffering) : "a run without buffering");
      return;
    }
    const run = await this.runner.repeat({ settings: { ...plan.settings, buffering: "none" }, choices: new Map() });
    this.count(run);
    for (const finding of run.reason === "interrupted" ? [] : run.findings) {
      if (finding.rule === "deadlock") await this.addHang(finding, run);
      else this.add(finding, run);
    }
  }

  private async step(alternative: Alternative | null): Promise<TracedRun> {
    const settings = { ...this.plan.settings, buffering: this.context.buffering ?? "eager" };
    const run = { ...(await this.runner.repeat({ settings, choices: alternative?.forced ?? new Map() })), alternative };
    if (alternative && run.diverged) this.noteDivergence(alternative);
    // The ranks then wait for a forced choice, which is no deadlock of the program's.
    if (run.reason === "interrupted" || (run.diverged && run.reason === "stuck")) {
      this.runs++;
      return run;
    }
    const key = keyOf(run.choices);
    const isNew = !this.keys.has(key);
    this.keys.add(key);
    this.made.push(run.choices);
    if (alternative && !follows(run.choices, alternative.forced)) this.failedToForce.push(alternative.forced);
    for (const finding of run.findings) this.add(finding, run);
    for (const bound of untriedIn(run.skeleton)) this.bounds.add(bound);
    if (run.reason === "failed" && this.hasChoices(run))
      this.bounds.add("what the other ranks could have done after one failed");
    if (isClean(run)) this.outputs.add(run);
    if (isNew && !run.skeleton.hasThreads) {
      const alternatives = new Alternatives(run.skeleton.steps, run.choices, this.flippedPolls);
      this.sources.push({ alternatives, lists: alternatives.byChoice() });
    }
    this.count(run, isNew);
    return run;
  }

  private hasChoices({ choices }: TracedRun): boolean {
    return [...choices.values()].some(({ senders, outcome }) => senders.length + outcome.length > 0);
  }

  private noteDivergence({ forced, change, call }: Alternative): void {
    this.failedToForce.push(forced);
    // The guess was wrong: this is no master with workers.
    if (change === "favours") this.extremes = [];
    else {
      const place = call.site ? ` at ${formatSite(call.site)}` : "";
      this.bounds.add(`an order${place} that the installed MPI would not follow, as when it does not buffer a message`);
    }
  }

  private count({ reason }: TracedRun, isNew = true): void {
    const { results, plan } = this;
    this.runs++;
    if (isNew && reason !== "interrupted") this.schedules++;
    results.timedOut ||= reason === "timeout";
    if (results.found.errors > 0 && plan.options.maxSchedules === undefined) {
      this.maxSchedules = Math.min(this.maxSchedules, this.schedules + SCHEDULES_AFTER_ERROR);
    }
    this.context.onProgress?.({ schedules: this.schedules, pending: this.queue.length, errors: results.found.errors });
  }

  /** Null when there is none, or when finding one would take too long. */
  private nextAlternative(): Alternative | null {
    const { queue, sources } = this;
    const extreme = this.extremes.shift();
    if (extreme) return extreme;
    for (;;) {
      const next = queue.shift();
      if (next && !this.isCovered(next.forced)) return next;
      if (next) continue;
      if (sources.length === 0 || this.work > WORK_PER_RUN * (this.runs + 1)) return null;
      const [{ alternatives, lists }] = sources;
      const before = alternatives.work;
      const { done, value } = lists.next();
      this.work += alternatives.work - before;
      if (done) sources.shift();
      else queue.push(...value);
    }
  }

  private isCovered(forced: Choices): boolean {
    const key = keyOf(forced);
    return this.made.some((made) => follows(made, forced)) || this.failedToForce.some((other) => keyOf(other) === key);
  }

  private async addHang(hang: Finding, run: TracedRun): Promise<void> {
    if (this.results.found.knows(hang)) return;
    const buffered = await this.runner.repeat({
      settings: { ...run.settings, buffering: "eager" },
      choices: run.choices,
    });
    if (this.runner.interrupted) return;
    const verdict = buffered.reason === "finished" ? verdictFrom(hang, run, buffered) : null;
    this.add(verdict?.finding ?? hang, verdict?.run ?? run, verdict?.finishesBuffered);
  }

  private add(finding: Finding, run: TracedRun, finishesBuffered = false): void {
    const { call, change } = run.alternative ?? {};
    const failed = change === "fails" && call?.site ? call.site : null;
    const notes = failed
      ? [`In this schedule, ${call?.call} at ${formatSite(failed)} fails although it could succeed, as MPI allows.`]
      : [];
    this.results.add(finding, run, { siblings: run.findings, passedOver: failed ? [siteKey(failed)] : [] }, () => ({
      ...finding,
      notes: [...finding.notes, ...notes],
      replay: this.runner.tokenOf(run, finishesBuffered),
    }));
  }
}

function keyOf(choices: Choices): string {
  const lanes = [...choices].map(([lane, { senders, outcome }]) => {
    const made = [senders.toSorted(([a], [b]) => a - b), withoutRepeatedFailures(outcome)];
    return made.flat().length === 0 ? "" : JSON.stringify([lane, made]);
  });
  return lanes.sort().join("");
}
