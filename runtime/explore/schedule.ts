// Runs one schedule of a program.
import type { Finding, FindingSite, RankOutput } from "../analysis/report";
import { startJob } from "../launch/embedded/supervisor";
import type { JobOptions, Scheduler } from "../launch/job-types";
import { Outputs } from "../launch/outputs";
import type { LaunchPlan } from "../launch/plan";
import { outcomeOf, type RunContext } from "../launch/run";
import { encodeToken } from "../replay/token";
import { ChoiceCollector, type Choices } from "../trace/choices";
import type { EndReason, TraceEvent } from "../trace/events";
import type { Buffering, RunSettings } from "../trace/header";
import type { Decision, Explorer } from "./explorer";
import { LaterOptions } from "./later-options";

// While a point waits for a later option, polls fail in ever longer rows. A loop that sleeps between them would take
// minutes to reach the engine's own limit.
const PATIENT_PASSES = 5;
const PATIENCE_MS = 500;

export interface ExploredRun {
  settings: RunSettings;
  /** "interrupted" also for a run that waited for a later option in vain. */
  reason: EndReason;
  findings: Finding[];
  exitCode: number;
  ranks: RankOutput[];
  choices: Choices;
}

export interface Schedule extends ExploredRun {
  decisions: readonly Decision[];
  siteOf(decision: number): FindingSite | null;
}

export class ScheduleRunner {
  readonly sources: Record<string, string>;
  private readonly pollsGiveUp: boolean;

  constructor(
    private readonly plan: LaunchPlan,
    private readonly context: RunContext,
  ) {
    this.sources = { ...plan.program.sources };
    this.pollsGiveUp = plan.program.calls.some(({ loop }) => loop !== undefined && loop !== "endless");
  }

  get interrupted(): boolean {
    return this.context.signal?.aborted ?? false;
  }

  /** Takes the explorer's next branch. */
  async explore(explorer: Explorer, buffering: Buffering): Promise<Schedule> {
    const walk = explorer.start();
    const later = new LaterOptions(walk.decisions, this.pollsGiveUp);
    const settings = { ...this.plan.settings, buffering };
    let passes = 0;
    let firstPassMs = 0;
    const choose: Scheduler["choose"] = (points, someonePolls) => {
      const choice = walk.choose(points, someonePolls);
      if (choice !== "pass") passes = 0;
      else if (++passes === 1) firstPassMs = performance.now();
      else if (passes > PATIENT_PASSES && performance.now() - firstPassMs > PATIENCE_MS) queueMicrotask(stop);
      return choice;
    };
    const onEvent = (event: TraceEvent): void => {
      later.apply(event);
      if (event.kind === "send" || event.kind === "collective") passes = 0;
    };
    const { stop, done } = this.start(settings, { scheduler: { choose }, onEvent });
    const run = await done;
    if (!this.interrupted) explorer.finish(walk, (decision) => later.exist(decision));
    const reason = walk.waiting && run.reason !== "timeout" ? "interrupted" : run.reason;
    return { ...run, reason, decisions: walk.decisions, siteOf: (decision) => later.siteOf(decision) };
  }

  repeat({ settings, choices }: Pick<ExploredRun, "settings" | "choices">, traceFile?: string): Promise<ExploredRun> {
    return this.start(settings, { replay: choices, traceFile }).done;
  }

  tokenOf({ settings, choices }: ExploredRun, finishesBuffered = false): string {
    return encodeToken({ digest: this.plan.program.digest, settings, choices, finishesBuffered });
  }

  private start(settings: RunSettings, own: Partial<JobOptions>): { stop(): void; done: Promise<ExploredRun> } {
    const { program, options } = this.plan;
    const { pool, input, env, signal } = this.context;
    const outputs = new Outputs(settings.ranks);
    const collector = new ChoiceCollector();
    const job = startJob({
      program,
      settings,
      pool,
      input,
      env,
      timeoutSeconds: options.timeout,
      ...own,
      onEvent: (event) => {
        outputs.apply(event);
        collector.apply(event);
        if (event.kind === "sources") Object.assign(this.sources, event.sources);
        own.onEvent?.(event);
      },
    });
    const done = outcomeOf(job, signal).then(({ reason, findings, exitCode }) => {
      return { settings, reason, findings, exitCode, ranks: outputs.ranks, choices: collector.choices };
    });
    return { stop: () => job.stop(), done };
  }
}
