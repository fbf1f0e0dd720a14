// One rank of a traced job as a source of events: its calls and its output, in the order of their times.
import { getSystemErrorMap } from "node:util";
import type { TraceHeader } from "../../trace/header";
import { TraceError } from "../../trace/records";
import type { RankEvent, RankSource } from "../../trace-files/merge/rank-events";
import { OutputEncoder } from "../../trace-files/output-notes";
import { CallsFile, type Moment, rankPath } from "./calls-file";
import { type OutputEntry, OutputFile } from "./output-file";
import { RankState } from "./rank-state";
import { RecordDecoder, readFrames } from "./record-decoder";
import { HEAD_BYTES, RecordReader, STACK } from "./records";
import type { RawFrame, SourceLines } from "./source-lines";

const EVENTS_AT_ONCE = 256;

export class TracedRank implements RankSource {
  readonly path: string;
  readonly header: TraceHeader;
  readonly calls: CallsFile;
  readonly output: OutputFile;
  readonly decoder: RecordDecoder;
  /** It has ended well without any MPI call. What that means depends on the other ranks: see `endWithoutMpi`. */
  hasSkippedMpi = false;

  /** In a replay: the senders by receive, and how much of the tape of outcomes the merged events have not used. */
  forcedSenders = new Map<number, number>();
  outcomesLeft = 0;

  readonly state: RankState;
  private readonly reader = new RecordReader();
  private readonly streams = { stdout: new OutputEncoder("stdout"), stderr: new OutputEncoder("stderr") };
  /** Where the next record starts in the reader's bytes. */
  private nextRecord = 0;
  private nextEvent = 0;
  private wantsCalls = true;
  /** The time of the latest record, on the rank's own clock. */
  private clockNs = 0;

  /** `supervised`: a starter records the rank's output and its end. */
  constructor(
    folder: string,
    rank: number,
    job: TraceHeader,
    private readonly lines: SourceLines,
    private readonly supervised: boolean,
  ) {
    this.path = rankPath(folder, rank, "calls");
    this.header = { ...job, onlyRank: rank };
    this.calls = new CallsFile(this.path);
    this.output = new OutputFile(rankPath(folder, rank, "output"));
    this.state = new RankState(rank, { ranks: job.settings.ranks, unbuffered: job.settings.buffering === "none" });
    this.decoder = new RecordDecoder(this.state, lines);
    this.state.note({ kind: "start" });
  }

  /** Lets `peek` go on to what has been written by now. Returns whether that is more than before. */
  refresh(): boolean {
    const before = this.output.length + this.calls.length;
    // In this order, a rank's end comes after all of its calls.
    this.output.refresh();
    this.calls.refresh();
    return this.output.length + this.calls.length > before;
  }

  /** Why the rank has stopped recording, if it has. */
  get problem(): string | null {
    const { errorNumber } = this.calls;
    return errorNumber === 0 ? null : (getSystemErrorMap().get(-errorNumber)?.[1] ?? `error ${errorNumber}`);
  }

  endWithoutMpi(othersUseMpi: boolean): void {
    if (this.decoder.ended) return;
    if (!othersUseMpi)
      this.state.note({ kind: "unchecked", what: "the program, since it made no MPI call that the tracer could see" });
    const message = `rank ${this.state.rank} ended without calling MPI_Init, in which the other ranks wait for it`;
    const help = "call MPI_Init on every rank, before any of them decides to stop.";
    const failure = { kind: "mpi-error", rule: "lifecycle", errorClass: "MPI_ERR_OTHER", call: "MPI_Init" } as const;
    this.decoder.end(othersUseMpi ? { ...failure, message, help, related: [], frames: [] } : undefined);
  }

  peek(): RankEvent | undefined {
    const { state } = this;
    if (this.nextEvent === state.events.length) {
      state.events = [];
      this.nextEvent = 0;
      try {
        while (state.events.length < EVENTS_AT_ONCE && this.step());
      } catch (error) {
        if (error instanceof TraceError) throw new TraceError(`${this.path} is damaged: ${error.message}`);
        throw error;
      }
    }
    return state.events[this.nextEvent];
  }

  skip(): void {
    this.nextEvent++;
  }

  forcedSender(op: number): number | undefined {
    return this.decoder.diverged ? undefined : this.forcedSenders.get(op);
  }

  get awaitsOutcome(): boolean {
    const { diverged, currentCall } = this.decoder;
    return !diverged && this.outcomesLeft > 0 && currentCall?.known?.spec.via?.[0] === "replaying";
  }

  dropCalls(): void {
    this.wantsCalls = false;
  }

  private timeOf({ seconds, nanoseconds }: Moment): number {
    return (seconds * 1000 - this.header.startedAtMs) * 1e6 + nanoseconds;
  }

  /** Decodes one record or one piece of output. False if there is none. */
  private step(): boolean {
    const { reader, state } = this;
    const entry = this.output.peek();
    if (!this.wantsCalls || !this.findRecord()) {
      if (entry) this.take(entry);
      else this.pause();
      return entry !== undefined;
    }
    const type = reader.bytes[this.nextRecord + 4];
    const thread = reader.number();
    const clockNs = this.clockNs + reader.number();
    const timeNs = clockNs + this.timeOf(this.calls.origin as Moment);
    if (entry && entry.kind !== "exited" && entry.kind !== "killed" && this.timeOf(entry) < timeNs) this.take(entry);
    else {
      this.nextRecord = reader.end;
      this.clockNs = clockNs;
      if (timeNs > state.timeNs) state.timeNs = timeNs;
      this.decoder.decode(type, thread, reader);
    }
    return true;
  }

  /** Sets the reader to the next record, if all of that has been written. */
  private findRecord(): boolean {
    const { reader } = this;
    while (!seekRecord(reader, this.nextRecord)) {
      const piece = this.calls.read();
      if (!piece) return false;
      reader.bytes = Buffer.concat([reader.bytes.subarray(this.nextRecord), piece]);
      this.nextRecord = 0;
      this.resolveStacks();
    }
    return true;
  }

  private resolveStacks(): void {
    const { reader } = this;
    const frames: RawFrame[] = [];
    for (let at = 0; seekRecord(reader, at); at = reader.end) {
      if (reader.bytes[at + 4] !== STACK) continue;
      // Its thread, time and id.
      for (let i = 0; i < 3; i++) reader.number();
      frames.push(...readFrames(reader));
    }
    this.lines.resolve(frames);
  }

  private take(entry: OutputEntry): void {
    const { state, decoder } = this;
    const { kind, data } = entry;
    this.output.skip();
    state.lane = state.rank;
    state.timeNs = Math.max(state.timeNs, this.timeOf(entry));
    if (kind === "stdout" || kind === "stderr") {
      for (const note of this.streams[kind].notesOf(data)) {
        state.note(note);
        if (kind === "stderr") decoder.failures.printed(note.text);
      }
    } else if (kind === "input") state.note({ kind, preview: data });
    else if (kind === "exited" && (this.calls.origin || data[0] !== 0)) decoder.end(decoder.failures.exited(data[0]));
    else if (kind === "exited") this.hasSkippedMpi = true;
    else if (kind === "killed") decoder.end(decoder.failures.killed(data[0]));
  }

  private pause(): void {
    const { decoder, problem } = this;
    decoder.pause();
    if (this.supervised) return;
    // In a batch job, only the rank's own last record says how it has ended.
    if (problem && !decoder.ended) {
      this.state.note({
        kind: "unchecked",
        what: `rank ${this.state.rank} after it could not write its trace (${problem})`,
      });
      this.state.note({ kind: "threads", count: Number.MAX_SAFE_INTEGER });
      decoder.ended = true;
    } else if (decoder.exitCode !== null) decoder.end(decoder.failures.exited(decoder.exitCode));
    else if (decoder.failures.signal) decoder.end(decoder.failures.killed(decoder.failures.signal.number));
  }
}

/** False if the bytes hold no whole record there. */
export function seekRecord(reader: RecordReader, at: number): boolean {
  const { bytes } = reader;
  if (at + HEAD_BYTES > bytes.length) return false;
  const length = bytes.readUInt32LE(at);
  if (length < HEAD_BYTES) throw new TraceError("a record has no length");
  reader.at = at + HEAD_BYTES;
  reader.end = at + length;
  return reader.end <= bytes.length;
}
