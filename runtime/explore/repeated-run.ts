// What the searches on both engines have in common: one run among many of the same program.
import type { Analysis } from "../analysis/analysis";
import type { Finding, RankOutput } from "../analysis/report";
import type { JobOptions, JobOutcome } from "../launch/job-types";
import { Outputs } from "../launch/outputs";
import { outcomeOf, type RunContext } from "../launch/run";
import { FileJournal } from "../mpi/files/journal";
import { encodeToken } from "../replay/token";
import { ChoiceCollector, type Choices } from "../trace/choices";
import type { EndReason, TraceEvent } from "../trace/events";
import type { RunSettings } from "../trace/header";
import { RunFacts } from "./run-facts";

export interface ExploredRun {
  settings: RunSettings;
  reason: EndReason;
  findings: Finding[];
  exitCode: number;
  ranks: RankOutput[];
  choices: Choices;
  facts: RunFacts;
  /** Whether it could not follow the choices that it was given. */
  diverged: boolean;
}

/** The options that are the same for either engine's job. */
export type CommonOptions = Pick<JobOptions, "settings" | "input" | "env" | "timeoutSeconds" | "onEvent">;

export interface StartedJob {
  readonly analysis: Analysis;
  readonly outcome: Promise<JobOutcome>;
  stop(): void;
}

export function isError({ severity }: Finding): boolean {
  return severity === "error";
}

export function isClean({ reason, findings }: ExploredRun): boolean {
  return reason === "finished" && !findings.some(isError);
}

/** Runs one program again and again, each time from the same files. */
export abstract class RepeatedRunner {
  readonly sources: Record<string, string>;
  /** What the checks could not judge in some run, what no run can show, and what was cut from the output. */
  readonly unchecked = new Set<string>();
  readonly limits = new Set<string>();
  cutOutput: string | null = null;
  private readonly journal = new FileJournal();
  private readonly env: JobOptions["env"];
  private hasKeptFiles = false;

  constructor(
    private readonly program: { digest: string; sources: Readonly<Record<string, string>> },
    private readonly timeoutSeconds: number | undefined,
    protected readonly context: RunContext,
  ) {
    this.sources = { ...program.sources };
    this.env = { ...context.env, ...this.journal.env };
  }

  get interrupted(): boolean {
    return this.context.signal?.aborted ?? false;
  }

  /** Makes the same choices as an earlier run. */
  abstract repeat(run: Pick<ExploredRun, "settings" | "choices">, traceFile?: string): Promise<ExploredRun>;

  tokenOf({ settings, choices }: ExploredRun, finishesBuffered: boolean, clocksSteer = false): string {
    return encodeToken({ digest: this.program.digest, settings, choices, finishesBuffered }, clocksSteer);
  }

  /** Leaves the files that MPI-IO wrote as the first finished run left them. */
  close(): void {
    this.journal.close();
  }

  protected async perform(
    settings: RunSettings,
    start: (options: CommonOptions) => StartedJob,
    onEvent?: (event: TraceEvent) => void,
  ): Promise<ExploredRun> {
    const { input, signal } = this.context;
    const outputs = new Outputs(settings.ranks);
    const collector = new ChoiceCollector();
    const facts = new RunFacts(settings.eagerLimit);
    this.journal.undo();
    const job = start({
      settings,
      input,
      env: this.env,
      timeoutSeconds: this.timeoutSeconds,
      onEvent: (event) => {
        outputs.apply(event);
        collector.apply(event);
        facts.apply(event);
        if (event.kind === "sources") Object.assign(this.sources, event.sources);
        onEvent?.(event);
      },
    });
    const { reason, findings, exitCode, diverged } = await outcomeOf(job, signal);
    if (reason === "finished" && !this.hasKeptFiles) {
      this.hasKeptFiles = true;
      this.journal.keep();
    }
    for (const what of job.analysis.unchecked()) this.unchecked.add(what);
    for (const limit of job.analysis.limits()) this.limits.add(limit);
    this.cutOutput ??= outputs.warning;
    const { ranks } = outputs;
    return { settings, reason, findings, exitCode, ranks, choices: collector.choices, facts, diverged: !!diverged };
  }
}
