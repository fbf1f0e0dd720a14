// Supervises one run on an installed MPI, in any language. All that it knows of the ranks, it reads in their traces.
import { availableParallelism } from "node:os";
import { setImmediate, setTimeout } from "node:timers/promises";
import { Analysis } from "../../analysis/analysis";
import { type LiveLane, NEVER } from "../../analysis/model/live";
import { INSTALL_ADVICE } from "../../compiler/native/installation";
import { quoted } from "../../compiler/native/tools";
import { LaunchError } from "../../support/launch-error";
import type { EndReason, TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { type Lane, rankOf } from "../../trace/lane";
import { FolderMerge } from "../../trace-files/merge/folder-merge";
import type { RankSource } from "../../trace-files/merge/rank-events";
import type { Ending } from "../../trace-files/merge/verdict";
import { TraceFile } from "../../trace-files/trace-file";
import type { DebugHooks, JobOptions, JobOutcome } from "../job-types";
import { postponeOptimizing, resumeOptimizing } from "../optimizer";
import { crashReport } from "./crash-report";
import { FolderWatch, SHORTEST_REST_MS } from "./folder-watch";
import { JobFolder } from "./job-folder";
import type { Mpiexec } from "./mpiexec";

export type MpiJobOptions = Omit<JobOptions, "program" | "pool" | "scheduler" | "debug"> & {
  /** Where the ranks run. Default: the working folder. */
  cwd?: string;
  debug?: Pick<DebugHooks, "holds" | "found">;
  /** Gets what the user should know while the job still runs. */
  onWarning?(message: string): void;
};

/** What differs between TypeScript ranks and traced ones. */
export interface MpiRanks {
  readonly mpiexec: Mpiexec;
  readonly sources: readonly RankSource[];
  haveStarted(): boolean;
  /** For ranks whose launcher outlives them. */
  haveEnded?(): boolean;
  /** The merge has begun. */
  follow?(merge: FolderMerge): void;
  /** Looks at the files again. Returns whether any has grown. Throws a LaunchError if the job cannot go on. */
  refresh(): boolean;
  /** Called between batches of events. */
  progressed?(): void;
  /** Resolves when their processes have gone. `waitMs` is what they get to end by themselves. */
  end(waitMs: number): Promise<void>;
  /** The last lines of their standard error, where that does not go to the launcher. */
  errorLines?(): string[];
  /** Gets each event, if the trace is saved as the job runs. */
  record?(event: TraceEvent): void;
  /** Writes what is left of the trace. */
  save(ending: Ending): void;
}

/** The ranks' own files are then all that there is of the trace, so their folder is kept. */
export class UnsavedTraceError extends LaunchError {}

const MAX_REST_FOR_MANY_MS = 100;
const EVENTS_PER_TICK = 1 << 14;
/** After a fatal error, ranks that are still running get this long to show whether they share in it. */
const GRACE_MS = 1000;
/** A timeout counts from when the ranks have started, and they may take this much longer than it to start. */
const STARTUP_MS = 30_000;
/** After a timeout, checks that are behind get this long to catch up. */
const CATCH_UP_MS = 2000;
/** For MPI_Finalize and the launcher, after every rank has finished. */
const FINALIZE_MS = 10_000;

/** After this long without a call or a verdict, the user hears why there is none. */
const EXPLAIN_MS = 5000;
/** And after working on one backlog for this long, why all is late. */
const FAR_BEHIND_MS = 10_000;

const because = (reason: EndReason): Ending => ({ reason, polling: [] });

export class MpiJob {
  readonly analysis: Analysis;
  readonly outcome: Promise<JobOutcome>;

  private ranks: MpiRanks | null = null;
  private merge: FolderMerge | null = null;
  private changes: FolderWatch | null = null;
  private stopped = false;
  private hasExplained = false;
  private hasFallenBehind = false;
  private behindMs = 0;
  private exitCode = 0;
  /** Since when the ranks have at most repeated their polls. */
  private quietSinceMs = 0;
  private reporting: Promise<void> = Promise.resolve();

  /** `launch` gets the job's folder, and where the trace's bytes go if anyone wants them. */
  constructor(
    header: TraceHeader,
    private readonly options: MpiJobOptions,
    launch: (folder: string, onTraceBytes: ((bytes: Uint8Array) => void) | null) => Promise<MpiRanks>,
  ) {
    const { traceFile, onTraceBytes, history = false } = options;
    this.analysis = new Analysis(header, { history });
    const file = traceFile === undefined ? null : new TraceFile(traceFile);
    const write = (bytes: Uint8Array): void => {
      file?.write(bytes);
      onTraceBytes?.(bytes);
    };
    this.outcome = this.run((folder) => launch(folder, file || onTraceBytes ? write : null))
      .then((outcome) => {
        if (this.merge) file?.commit();
        return outcome;
      })
      .finally(() => file?.close());
  }

  /** Ends the job as "interrupted". */
  stop(): void {
    this.stopped = true;
    this.changes?.notify();
  }

  /** Brings the analysis up to date with all that the ranks have recorded. */
  drain(): void {
    if (!this.merge || this.analysis.model.end) return;
    if (this.refresh()) this.quietSinceMs = performance.now();
    this.merge.advance(Number.POSITIVE_INFINITY);
    this.ranks?.progressed?.();
  }

  /** Gives the debugger the findings that are new. Resolves when it has dealt with them, and with earlier ones. */
  report(): Promise<void> {
    const { debug } = this.options;
    if (debug && this.analysis.hasNew) {
      const findings = this.analysis.takeNew();
      this.reporting = this.reporting.then(() => debug.found(findings));
    }
    return this.reporting;
  }

  private async run(launch: (folder: string) => Promise<MpiRanks>): Promise<JobOutcome> {
    const folder = new JobFolder(this.options.cwd ?? ".");
    try {
      this.ranks = await launch(folder.path);
      // A debugger's ranks also move on without writing anything.
      const changes = this.options.debug ? null : new FolderWatch(folder.path);
      this.changes = changes;
      void this.ranks.mpiexec.exited.then(() => changes?.notify());
      return await this.follow(this.ranks);
    } catch (error) {
      await this.ranks?.end(0);
      if (!(error instanceof UnsavedTraceError)) throw error;
      throw new LaunchError(`${error.message}. The ranks' own traces are kept in ${folder.keep()}`);
    } finally {
      this.changes?.close();
      await this.ranks?.end(0);
      folder.remove();
    }
  }

  private async follow(ranks: MpiRanks): Promise<JobOutcome> {
    const { mpiexec } = ranks;
    const latestMs = this.deadlineMs() + STARTUP_MS;
    for (let gone = false; !ranks.haveStarted(); gone = mpiexec.end !== null) {
      if (this.stopped) return { reason: "interrupted", findings: [], exitCode: 0, diverged: null };
      if (gone) throw notStarted(mpiexec, `the launcher ended ${mpiexec.end}`);
      if (performance.now() >= latestMs) throw notStarted(mpiexec, "the time ran out");
      await setTimeout(SHORTEST_REST_MS);
    }
    const merge = new FolderMerge(ranks.sources, (event) => this.apply(event), this.analysis.model);
    this.merge = merge;
    ranks.follow?.(merge);

    if (this.analysis.model.ranks >= availableParallelism()) postponeOptimizing("run");
    const decided = await this.watch(merge, ranks).finally(resumeOptimizing);
    let ending = decided ?? because("failed");
    // A debugger shows the last findings while the ranks are still there.
    if (!this.options.debug || this.stopped)
      await ranks.end(ending.reason === "finished" && !this.analysis.fatal ? FINALIZE_MS : 0);
    if (!decided && mpiexec.complaint) throw complaintOf(mpiexec.complaint);
    this.refresh();
    merge.close();
    // After an interruption or a timeout, the user wants the output so far without waiting for a backlog to be checked.
    const givesUpMs =
      ending.reason === "timeout" && !ranks.haveEnded?.() ? performance.now() + CATCH_UP_MS : Number.POSITIVE_INFINITY;
    let isThrough = this.advance(merge);
    while (!isThrough && !this.stopped && performance.now() < givesUpMs) {
      await this.giveWay();
      isThrough = this.advance(merge);
    }
    // The checks may have lagged behind ranks that finished in time.
    if (ending.reason === "timeout" && !this.stopped && merge.verdict()?.reason === "finished")
      ending = because("finished");
    const said = [...(ranks.errorLines?.() ?? []), ...mpiexec.lines];
    const isExplained = decided || this.analysis.findings().some(({ severity }) => severity === "error");
    const crash = isExplained ? [] : [crashReport(this.analysis.model, said, mpiexec.end ?? "")];
    if (isThrough || merge.advance(EVENTS_PER_TICK)) merge.finish(ending);
    else merge.abandon(this.stopped ? null : ending);
    ranks.save(ending);
    if (!this.stopped) await this.report();
    const findings = [...crash, ...this.analysis.findings()];
    return { reason: ending.reason, findings, exitCode: this.exitCode, diverged: null };
  }

  /** Null when the processes have gone without the traces showing why. */
  private async watch(merge: FolderMerge, ranks: MpiRanks): Promise<Ending | null> {
    const { analysis, options } = this;
    let deadlineMs = this.deadlineMs();
    let fatalSinceMs = Number.POSITIVE_INFINITY;
    let [gone, through, lookedMs] = [false, true, performance.now()];
    this.quietSinceMs = lookedMs;
    while (!this.stopped) {
      const nowMs = performance.now();
      // Time does not count while the user, or a slow reader of the output, holds the ranks.
      if (options.debug?.holds() || options.outputFull?.()) {
        deadlineMs += nowMs - lookedMs;
        fatalSinceMs += nowMs - lookedMs;
        this.quietSinceMs = lookedMs = nowMs;
        if (options.debug) this.drain();
        await setTimeout(SHORTEST_REST_MS);
        continue;
      }
      lookedMs = nowMs;
      const wasThrough: boolean = through;
      // Read before the files, which then hold all that the ranks wrote.
      if (wasThrough) gone = ranks.mpiexec.end !== null;
      const hasGrown = wasThrough && this.refresh();
      through = this.advance(merge);
      if (hasGrown && !merge.hasOnlyPolled) this.quietSinceMs = performance.now();
      const quietMs = gone ? Number.POSITIVE_INFINITY : nowMs - this.quietSinceMs;
      ranks.progressed?.();
      // Ranks that have been killed from outside may look blocked.
      const verdict = through && wasThrough ? merge.verdict(quietMs) : null;
      if (verdict && (verdict.reason === "finished" || !gone || analysis.fatal)) return verdict;
      if (options.debug && analysis.hasNew) {
        await this.report();
        deadlineMs += performance.now() - nowMs;
        this.quietSinceMs = lookedMs = performance.now();
      }
      if (!gone && through && wasThrough && quietMs >= EXPLAIN_MS) this.explainSilence(merge.pollers);
      if (analysis.fatal) fatalSinceMs = Math.min(fatalSinceMs, lookedMs);
      if (lookedMs - fatalSinceMs >= GRACE_MS) return because("failed");
      if (gone && through && wasThrough) return analysis.fatal ? because("failed") : null;
      if (!gone && nowMs >= deadlineMs) return because("timeout");
      // Looking at the files of many ranks takes long, and is not to cost them a core.
      const restMs = Math.max(
        SHORTEST_REST_MS,
        wasThrough ? Math.min(MAX_REST_FOR_MANY_MS, 2 * (performance.now() - lookedMs)) : 0,
      );
      await (through ? (this.changes?.rest(restMs) ?? setTimeout(restMs)) : setImmediate());
    }
    return because("interrupted");
  }

  /** Checks a batch of events. Returns whether that was all that had been read. */
  private advance(merge: FolderMerge): boolean {
    const startMs = performance.now();
    const through = merge.advance(EVENTS_PER_TICK);
    this.behindMs = through ? 0 : this.behindMs + performance.now() - startMs;
    if (this.behindMs >= FAR_BEHIND_MS && !this.hasFallenBehind) {
      this.hasFallenBehind = true;
      this.options.onWarning?.(
        "the ranks have made calls faster than they can be checked, so output and findings come late.",
      );
    }
    return through;
  }

  private explainSilence(pollers: readonly Lane[]): void {
    const { model } = this.analysis;
    const live = model.lanes.filter(({ exitNs }) => exitNs === NEVER);
    const isIdle = ({ lane, call }: LiveLane): boolean =>
      call !== null || pollers.includes(lane) || model.finalizes.has(rankOf(lane));
    if (this.hasExplained || !live.every(isIdle)) return;
    const hidden = live.find(({ lane }) => model.hasHiddenThreads(rankOf(lane)));
    const [unchecked] = model.unchecked;
    let why: string;
    if (hidden) why = `rank ${rankOf(hidden.lane)} has a thread that is busy outside MPI`;
    else if (pollers.length > 0) why = `rank ${rankOf(pollers[0])} polls in a loop that may have another way out`;
    else if (unchecked && live.every(({ call }) => call)) why = `this is not checked: ${unchecked}`;
    else return;
    this.hasExplained = true;
    this.options.onWarning?.(
      `every rank has waited${pollers.length > 0 ? " or polled" : ""} for ${EXPLAIN_MS / 1000} s. That may or may not be a deadlock, since ${why}. Ctrl-C shows where they are.`,
    );
  }

  /** Returns whether a rank has recorded something. */
  private refresh(): boolean {
    this.merge?.beginReading();
    return this.ranks?.refresh() ?? false;
  }

  private async giveWay(): Promise<void> {
    await setImmediate();
    while (this.options.outputFull?.() && !this.stopped) await setTimeout(SHORTEST_REST_MS);
  }

  private deadlineMs(): number {
    return performance.now() + 1000 * (this.options.timeoutSeconds ?? Number.POSITIVE_INFINITY);
  }

  private apply(event: TraceEvent): void {
    this.analysis.apply(event);
    this.ranks?.record?.(event);
    if (event.kind === "exit" && event.failure && "code" in event.failure) this.exitCode ||= event.failure.code;
    this.options.onEvent?.(event);
  }
}

function complaintOf(said: string): LaunchError {
  return /cannot (write|save)/.test(said) ? new UnsavedTraceError(said) : new LaunchError(said);
}

function notStarted({ complaint, lines }: Mpiexec, why: string): LaunchError {
  if (complaint) return new LaunchError(complaint);
  if (lines.some((line) => line.includes("attempt to run as root"))) {
    return new LaunchError(
      'Open MPI refuses to run as root. Run as another user, or allow it: --mpiexec "mpiexec --allow-run-as-root"',
    );
  }
  const advice = lines.length > 0 ? `It said:${quoted(lines.join("\n"))}` : INSTALL_ADVICE;
  return new LaunchError(`the ranks did not start: ${why}. ${advice}`);
}
