// Supervises one run on an installed MPI. All that it knows of the ranks, it reads in their traces.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { setImmediate, setTimeout } from "node:timers/promises";
import { Analysis } from "../../analysis/analysis";
import type { Finding } from "../../analysis/report";
import { LaunchError } from "../../support/launch-error";
import type { EndReason, TraceEvent } from "../../trace/events";
import { FolderMerge, mergedPieces } from "../../trace-files/merge/folder-merge";
import { RankFile, rankFilePath } from "../../trace-files/merge/rank-file";
import type { Ending } from "../../trace-files/merge/verdict";
import { TraceFile } from "../../trace-files/trace-file";
import type { Job, JobOptions, JobOutcome } from "../job-types";
import { bundleRank } from "./bundle";
import { CheckThrottle } from "./check-throttle";
import { findMpiexec, libraryFoldersOf, Mpiexec } from "./mpiexec";
import { INSTALL_ADVICE } from "./rank-job";
import { refusal, refuseUnsupported } from "./refusals";

export type NativeJobOptions = Omit<JobOptions, "pool"> & {
  /** The command that starts the ranks, with its options. */
  mpiexec?: string;
};
export type NativeJob = Pick<Job, "analysis" | "outcome" | "stop">;

const TICK_MS = 15;
const EVENTS_PER_TICK = 1 << 14;
/** After a fatal error, ranks that are still running get this long to show whether they share in it. */
const GRACE_MS = 1000;
/** A timeout counts from when the ranks have started, and they may take this much longer than it to start. */
const STARTUP_MS = 30_000;
/** For MPI_Finalize, after every rank has finished. */
const FINALIZE_MS = 10_000;
const QUOTED_LINES = 12;

/** Throws a LaunchError when the job cannot start. */
export function startNativeJob(options: NativeJobOptions): NativeJob {
  if (options.scheduler) throw refusal("check");
  if (options.debug) throw refusal("debugging");
  if (options.replay) throw refusal("--replay");
  refuseUnsupported(options.program, options.settings);
  if (process.platform === "win32") {
    throw new LaunchError("--engine mpi needs MPICH or Open MPI, which do not run on Windows itself: use them in WSL");
  }
  return new NativeSupervisor(options);
}

class NativeSupervisor implements NativeJob {
  readonly analysis: Analysis;
  readonly outcome: Promise<JobOutcome>;

  private stopped = false;
  private exitCode = 0;
  private fedPieces = 0;
  private fedBytes = 0;
  private feeding = false;

  constructor(private readonly options: NativeJobOptions) {
    const { program, settings, traceFile, history = false } = options;
    const env = Object.fromEntries(
      Object.entries({ ...process.env, ...options.env }).filter(([, value]) => value !== null),
    );
    const command = findMpiexec(options.mpiexec, env as NodeJS.ProcessEnv);
    const { entry, digest, sources } = program;
    const header = { program: entry, digest, engine: "mpi", settings, startedAtMs: Date.now(), sources };
    this.analysis = new Analysis(header, { history });
    const file = traceFile === undefined ? null : new TraceFile(traceFile);
    this.outcome = this.run(command, env as NodeJS.ProcessEnv, file).finally(() => file?.close());
  }

  stop(): void {
    this.stopped = true;
  }

  private async run(command: string[], env: NodeJS.ProcessEnv, file: TraceFile | null): Promise<JobOutcome> {
    const { program, settings } = this.options;
    const folder = makeFolder();
    let mpiexec: Mpiexec | undefined;
    try {
      const script = join(folder, "rank.cjs");
      const launcher = { host: hostname(), pid: process.pid, folder, libraryFolders: libraryFoldersOf(command[0]) };
      writeFileSync(script, bundleRank({ program, settings, launcher }));
      mpiexec = new Mpiexec([...command, "-n", String(settings.ranks), process.execPath, script], env);
      return await this.follow(mpiexec, folder, file);
    } finally {
      await mpiexec?.terminate(0);
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    }
  }

  private async follow(mpiexec: Mpiexec, folder: string, file: TraceFile | null): Promise<JobOutcome> {
    const files = Array.from(
      { length: this.options.settings.ranks },
      (_, rank) => new RankFile(rankFilePath(folder, rank)),
    );
    const latestMs = this.deadlineMs() + STARTUP_MS;
    while (!files.every(({ header }) => header)) {
      if (this.stopped) return { reason: "interrupted", findings: [], exitCode: 0, diverged: null };
      if (mpiexec.end) throw notStarted(mpiexec, `the launcher ended ${mpiexec.end}`);
      if (performance.now() >= latestMs) throw notStarted(mpiexec, "the time ran out");
      await setTimeout(TICK_MS);
    }

    const merge = new FolderMerge(files, (event) => this.apply(event));
    merge.onReading = (bytes) => void this.feed(mpiexec, bytes);
    const decided = await this.watch(merge, mpiexec, new CheckThrottle(files.map(({ path }) => path)));
    await mpiexec.terminate(decided?.reason === "finished" && !this.analysis.fatal ? FINALIZE_MS : 0);
    if (!decided && mpiexec.complaint) throw new LaunchError(mpiexec.complaint);
    // An interrupted user wants the output so far, without waiting for a backlog to be checked.
    while (!merge.advance(EVENTS_PER_TICK) && !this.stopped) await setImmediate();
    const ending = decided ?? { reason: "failed", polling: [] };
    const crash = decided ? [] : [crashOf(merge, mpiexec)];
    if (!this.stopped || merge.advance(EVENTS_PER_TICK)) merge.finish(ending);
    else merge.skimOutput();

    const { onTraceBytes } = this.options;
    for (const piece of file || onTraceBytes ? mergedPieces(folder, ending) : []) {
      file?.write(piece);
      onTraceBytes?.(piece);
    }
    file?.commit();
    return {
      reason: ending.reason,
      findings: [...crash, ...this.analysis.findings()],
      exitCode: this.exitCode,
      diverged: null,
    };
  }

  /** Null when the processes have gone without the traces showing why. */
  private async watch(merge: FolderMerge, mpiexec: Mpiexec, throttle: CheckThrottle): Promise<Ending | null> {
    const because = (reason: EndReason): Ending => ({ reason, polling: [] });
    const deadlineMs = this.deadlineMs();
    for (let fatalSinceMs = Number.POSITIVE_INFINITY; ; ) {
      // Read before the files, which then hold all that the ranks wrote.
      const gone = mpiexec.end !== null;
      const through = merge.advance(EVENTS_PER_TICK);
      const verdict = through ? merge.verdict() : null;
      if (this.analysis.fatal) fatalSinceMs = Math.min(fatalSinceMs, performance.now());
      if (verdict) return verdict;
      if (this.stopped) return because("interrupted");
      if (performance.now() - fatalSinceMs >= GRACE_MS) return because("failed");
      if (gone && through) return this.analysis.fatal ? because("failed") : null;
      if (!gone && performance.now() >= deadlineMs) return because("timeout");
      await (through ? setTimeout(TICK_MS) : throttle.giveWay());
    }
  }

  private deadlineMs(): number {
    return performance.now() + 1000 * (this.options.timeoutSeconds ?? Number.POSITIVE_INFINITY);
  }

  private apply(event: TraceEvent): void {
    this.analysis.apply(event);
    if (event.kind === "exit" && event.failure && "code" in event.failure) this.exitCode ||= event.failure.code;
    this.options.onEvent?.(event);
  }

  /** A piece at a time: MPICH's mpiexec gives up when input comes faster than rank 0 reads it. */
  private async feed(mpiexec: Mpiexec, readBytes: number): Promise<void> {
    if (this.feeding || readBytes < this.fedBytes) return;
    this.feeding = true;
    const piece = (await this.options.input?.piece(this.fedPieces++)) ?? null;
    this.fedBytes += piece?.length ?? 0;
    this.feeding = false;
    mpiexec.feed(piece);
  }
}

/** The ranks' hosts must all see it, and a cluster shares the working folder rather than the temporary one. */
function makeFolder(): string {
  try {
    return mkdtempSync(resolve(".rankscope-"));
  } catch {
    return mkdtempSync(join(tmpdir(), "rankscope-"));
  }
}

function notStarted(mpiexec: Mpiexec, why: string): LaunchError {
  const said = mpiexec.lines.slice(0, QUOTED_LINES).map((line) => `\n  ${line}`);
  const advice = said.length > 0 ? ` It said:${said.join("")}` : ` ${INSTALL_ADVICE}`;
  return new LaunchError(mpiexec.complaint ?? `the ranks did not start: ${why}.${advice}`);
}

/** A process that is killed or crashes records no failure, and mpiexec then kills the others. */
function crashOf({ ledger }: FolderMerge, mpiexec: Mpiexec): Finding {
  return {
    rule: "rank-failed",
    severity: "error",
    message: `a rank's process was killed or crashed, and the MPI job ended ${mpiexec.end}`,
    sites: ledger.ranks.flatMap(({ call }, rank) =>
      call?.site ? [{ ...call.site, rank, call: call.name, label: "last seen here" }] : [],
    ),
    notes: mpiexec.lines.slice(-QUOTED_LINES),
    help: "look for a lack of memory, a limit of the scheduler, or a fault in native code",
  };
}
