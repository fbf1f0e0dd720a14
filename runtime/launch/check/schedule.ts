// Runs one schedule of a program.
import type { Finding, FindingSite, RankOutput } from "../../analysis/report";
import { ChoiceCollector, type Choices } from "../../trace/choices";
import type { EndReason } from "../../trace/events";
import type { Buffering, RunSettings } from "../../trace/header";
import { startJob } from "../job";
import type { JobOptions } from "../job-types";
import { Outputs } from "../outputs";
import type { Plan } from "../plan";
import { encodeToken } from "../replay/token";
import { outcomeOf, type RunContext } from "../run";
import type { Decision, Explorer } from "./explorer";
import { LaterOptions } from "./later-options";

export interface Run {
  settings: RunSettings;
  /** "interrupted" also for a run that waited for a later option in vain. */
  reason: EndReason;
  findings: Finding[];
  exitCode: number;
  ranks: RankOutput[];
  choices: Choices;
}

export interface Schedule extends Run {
  decisions: readonly Decision[];
  siteOf(decision: number): FindingSite | null;
}

export class ScheduleRunner {
  readonly sources: Record<string, string>;
  private readonly pollsGiveUp: boolean;

  constructor(
    private readonly plan: Plan,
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
    const run = await this.run(settings, { scheduler: walk, onEvent: (event) => later.apply(event) });
    if (!this.interrupted) explorer.finish(walk, (decision) => later.exist(decision));
    return { ...run, decisions: walk.decisions, siteOf: (decision) => later.siteOf(decision) };
  }

  repeat({ settings, choices }: Pick<Run, "settings" | "choices">, traceFile?: string): Promise<Run> {
    return this.run(settings, { replay: choices, traceFile });
  }

  tokenOf({ settings, choices }: Run, finishesBuffered = false): string {
    return encodeToken({ digest: this.plan.program.digest, settings, choices, finishesBuffered });
  }

  private async run(settings: RunSettings, own: Partial<JobOptions>): Promise<Run> {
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
    const { reason, findings, exitCode } = await outcomeOf(job, signal);
    return { settings, reason, findings, exitCode, ranks: outputs.ranks, choices: collector.choices };
  }
}
