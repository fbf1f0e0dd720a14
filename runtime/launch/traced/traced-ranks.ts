// The processes of a traced job, and the files by which the supervisor talks to them. See runtime/tracer/core/starter.c.
import { readdirSync, writeFileSync } from "node:fs";
import { hostname } from "node:os";
import { basename, dirname, join } from "node:path";
import { formatSite } from "../../analysis/text";
import { LaunchError } from "../../support/launch-error";
import type { TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { TraceWriter } from "../../trace/writer";
import type { Tracer } from "../../tracer/build";
import { rankPath } from "../../tracer/decode/calls-file";
import { SourceLines } from "../../tracer/decode/source-lines";
import { TracedRank } from "../../tracer/decode/traced-rank";
import { type MpiRanks, UnsavedTraceError } from "../native/mpi-job";
import { Mpiexec } from "../native/mpiexec";
import { writeChoices } from "./choices-file";
import { InputFeed } from "./input-feed";
import type { TracedJobOptions } from "./traced-job";

interface Setup {
  options: TracedJobOptions;
  header: TraceHeader;
  env: NodeJS.ProcessEnv;
  folder: string;
  tracer: Tracer;
  onTraceBytes: ((bytes: Uint8Array) => void) | null;
}

/** A rank hears how far its files have been read whenever that has moved on by this much. */
const REPORT_EVERY_BYTES = 1 << 20;
/** What the starters get to end their ranks, before the launcher is told to. */
const STOP_MS = 1000;

export class TracedRanks implements MpiRanks {
  readonly mpiexec: Mpiexec;
  readonly sources: TracedRank[];

  private readonly lines: SourceLines;
  private readonly writer: TraceWriter | null;
  private hasUnwritten = false;
  private readonly reported: number[];
  private readonly input: InputFeed;
  private ending: Promise<void> | null = null;

  constructor(private readonly setup: Setup) {
    const { options, header, env, folder, tracer, onTraceBytes } = setup;
    const { program, settings, replay, debug, cwd } = options;
    this.lines = new SourceLines(header.sources);
    this.sources = Array.from(
      { length: settings.ranks },
      (_, rank) => new TracedRank(folder, rank, header, this.lines, true),
    );
    this.reported = this.sources.map(() => 0);
    for (const [rank, source] of this.sources.entries()) {
      const { senders = [], outcome = [] } = replay?.get(rank) ?? {};
      source.forcedSenders = new Map(senders);
      source.outcomesLeft = outcome.reduce((sum, [, repeat]) => sum + repeat, 0);
    }
    this.writer = onTraceBytes && new TraceWriter(header, onTraceBytes);
    if (replay) writeChoices(folder, settings.ranks, replay);

    const variables = Object.entries(this.variables()).map(([name, value]) => `${name}=${value}`);
    const command = [...(debug?.wrapper ?? []), ...program.command, ...settings.args];
    const words = [hostname(), process.pid, ...variables, "", ...command];
    writeFileSync(join(folder, "job"), words.map((word) => `${word}\0`).join(""));
    const launch = [...program.installation.launcher, "-n", String(settings.ranks), tracer.starter, folder];
    this.mpiexec = new Mpiexec(launch, env, cwd);
    this.mpiexec.feed(null);
    this.input = new InputFeed(options.input, folder, tracer.starter);
  }

  haveStarted(): boolean {
    return this.allHave("output");
  }

  haveEnded(): boolean {
    return this.allHave("ended");
  }

  refresh(): boolean {
    // Listing the folder makes NFS forget that a file was missing.
    if (this.sources.some(({ calls }) => !calls.origin)) readdirSync(this.setup.folder);
    // Every file is looked at, and all within a moment.
    return this.sources.filter((source) => source.refresh()).length > 0;
  }

  progressed(): void {
    for (const [rank, source] of this.sources.entries()) {
      this.verify(rank, source);
      const positions = [source.calls.position, source.output.position];
      if (positions[0] + positions[1] - this.reported[rank] < REPORT_EVERY_BYTES) continue;
      // In place, so that the rank never finds the file empty.
      const flag = this.reported[rank] === 0 ? "w" : "r+";
      writeFileSync(rankPath(this.setup.folder, rank, "read"), Float64Array.from(positions), { flag });
      this.reported[rank] = positions[0] + positions[1];
    }
    const skipping = this.sources.filter(({ hasSkippedMpi }) => hasSkippedMpi);
    const usesMpi = skipping.length > 0 && this.sources.some(({ calls }) => calls.origin);
    if (usesMpi || this.sources.every(({ hasSkippedMpi, decoder }) => hasSkippedMpi || decoder.ended)) {
      for (const source of skipping) source.endWithoutMpi(usesMpi);
    }
    void this.input.feed();
    if (this.setup.options.onTraceBytes) this.flush();
  }

  record(event: TraceEvent): void {
    if (event.kind === "input") this.input.takenBytes += event.preview.length;
    else if (event.kind === "tape" && event.lane < this.sources.length)
      this.sources[event.lane].outcomesLeft -= event.repeat;
    this.writer?.write(event);
    this.hasUnwritten = true;
  }

  errorLines(): string[] {
    return this.sources.flatMap(({ decoder }) => decoder.failures.stderr.split("\n")).filter((line) => /\w/.test(line));
  }

  save(): void {
    for (const [rank, source] of this.sources.entries()) this.verify(rank, source);
    this.flush();
  }

  end(waitMs: number): Promise<void> {
    this.input.close();
    this.ending ??= (async () => {
      try {
        writeFileSync(join(this.setup.folder, "done"), "");
      } catch {
        return this.mpiexec.terminate(0);
      }
      return this.mpiexec.terminate(this.haveStarted() ? Math.max(waitMs, STOP_MS) : 0);
    })();
    return this.ending;
  }

  /** Why a forced choice did not fit, if one did not. */
  get divergence(): string | null {
    const rank = this.sources.findIndex(({ decoder }) => decoder.diverged);
    const call = this.sources[rank]?.decoder.diverged;
    if (!call) return null;
    const place = call.stack.site ? ` at ${formatSite(call.stack.site)}` : "";
    return `the recorded choice does not fit the ${call.name} of rank ${rank}${place}`;
  }

  /** Names a rank that is in a call for which its tape still has an outcome. */
  get unusedOutcome(): string | null {
    const rank = this.sources.findIndex(({ awaitsOutcome }) => awaitsOutcome);
    const call = this.sources[rank]?.decoder.currentCall;
    return call ? `the ${call.name} of rank ${rank} waits in vain for its recorded outcome` : null;
  }

  private allHave(file: "output" | "ended"): boolean {
    const { folder } = this.setup;
    const names = new Set(readdirSync(folder));
    return this.sources.every((_, rank) => names.has(basename(rankPath(folder, rank, file))));
  }

  private variables(): Record<string, string> {
    const { options, env, folder, tracer } = this.setup;
    const given = Object.entries(options.env ?? {}).filter((entry): entry is [string, string] => entry[1] !== null);
    const before = (name: string, first: string): string => [first, env[name]].filter(Boolean).join(":");
    // LD_PRELOAD cannot hold a path with a space.
    const hasSpace = /\s/.test(tracer.library);
    return {
      ...Object.fromEntries(given),
      RANKSCOPE_TRACE_DIR: folder,
      RANKSCOPE_SUPERVISED: "1",
      RANKSCOPE_PRELOAD: before("LD_PRELOAD", hasSpace ? basename(tracer.library) : tracer.library),
      ...(hasSpace && { LD_LIBRARY_PATH: before("LD_LIBRARY_PATH", dirname(tracer.library)) }),
      ...(options.debug?.wrapper && { RANKSCOPE_WRAPPED: "1" }),
      ...(options.settings.buffering === "none" && { RANKSCOPE_UNBUFFERED: "1" }),
      // A line is to be seen before a hang or a crash.
      GFORTRAN_UNBUFFERED_PRECONNECTED: "y",
      PYTHONUNBUFFERED: "1",
      // AddressSanitizer wants to be the first library.
      ASAN_OPTIONS: before("ASAN_OPTIONS", "verify_asan_link_order=0"),
    };
  }

  private verify(rank: number, { problem, decoder: { world } }: TracedRank): void {
    const { program, settings } = this.setup.options;
    if (problem) {
      // The ranks release what has been reported as read, and their files are of no use without it.
      const Failure = this.reported.some((bytes) => bytes > 0) ? LaunchError : UnsavedTraceError;
      throw new Failure(`rank ${rank} cannot write its trace: ${problem}`);
    }
    if (!world || (world.size === settings.ranks && world.rank === rank)) return;
    throw new LaunchError(
      `${settings.ranks} ranks were to start, but the program's MPI counts ${world.size}, and calls rank ${rank} ` +
        `rank ${world.rank}. So ${program.installation.launcher[0]} does not belong to ` +
        `${program.library?.path ?? "that library"}: name the right launcher in --mpiexec.`,
    );
  }

  private flush(): void {
    if (this.hasUnwritten) this.writer?.flush();
    this.hasUnwritten = false;
  }
}
