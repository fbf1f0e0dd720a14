// Turns the records of one rank into its events.
import type { Failure, Frame } from "../../trace/events";
import { laneOf, MAX_THREAD_NUMBER } from "../../trace/lane";
import { TraceError } from "../../trace/records";
import { isLocalCall, type KnownCall, knownCall } from "../call-names";
import { ERROR_CLASSES } from "../constants";
import { CallDecoder, type CallError } from "./call-decoder";
import { addBasicTypes } from "./datatypes";
import { plainMessage, RankFailures } from "./failures";
import { PollWatch } from "./poll-watch";
import type { Call, RankState } from "./rank-state";
import * as records from "./records";
import { type FieldReader, type Fields, fieldReader, type RecordReader } from "./records";
import { FAILED_POLL, recordOutcome } from "./requests";
import type { RawFrame, SourceLines, Stack } from "./source-lines";
import { storesOf } from "./windows";

interface CallDefinition {
  name: string;
  known: KnownCall | null;
  isLocal: boolean;
  returnsRequest: boolean;
  readArguments: FieldReader;
  readResults: FieldReader;
}

interface Thread {
  calls: CallDecoder;
  polls: PollWatch;
  /** Of the calls that are under way. */
  definitions: CallDefinition[];
}

const NO_STACK: Stack = { site: null, frames: [], python: null, isFromPython: false };
/** More threads than any rank has: it is not known how many could still make a call. */
const UNCOUNTED = 1 << 20;

export function readFrames(reader: RecordReader): RawFrame[] {
  const count = Math.min(reader.number(), reader.end - reader.at);
  return Array.from({ length: count }, () => ({ path: reader.text(), name: reader.text(), offset: reader.number() }));
}

export class RecordDecoder {
  readonly failures: RankFailures;
  /** The rank's last event has been made. */
  ended = false;
  /** The code that it has given to `exit`. */
  exitCode: number | null = null;
  /** What MPI_Init has reported. */
  world: { rank: number; size: number } | null = null;
  /** The call at which a forced choice did not fit. */
  diverged: Call | null = null;

  private readonly definitions: CallDefinition[] = [];
  private readonly stacks = new Map<number, { stack: Stack; repeatable: number[] }>();
  private readonly threads = new Map<number, Thread>();
  /** The thread that has last entered a call or been given an error. */
  private lastLane: number;
  private allThreadsWait = true;
  private isMultithreaded = false;

  constructor(
    private readonly state: RankState,
    private readonly lines: SourceLines,
  ) {
    this.failures = new RankFailures(lines);
    this.lastLane = state.rank;
  }

  /** `reader` stands at the record's body. */
  decode(type: number, number: number, reader: RecordReader): void {
    const { state } = this;
    if (this.ended) return;
    if (type === records.THREADS) {
      this.noteThreads(reader.number() !== 0);
      return;
    }
    const thread = this.threads.get(number) ?? this.addThread(number);
    state.lane = thread.calls.lane;
    switch (type) {
      case records.ENTER:
      case records.ENTER_AGAIN:
        this.enter(thread, reader, type === records.ENTER_AGAIN);
        break;
      case records.LEAVE:
        this.leave(thread, reader);
        break;
      case records.REPEATS:
        this.repeat(thread, reader.number());
        break;
      case records.CONSTANTS:
        this.readConstants(reader);
        break;
      case records.CALL:
        this.define(reader.number(), reader.text(), reader.text());
        break;
      case records.STACK:
        this.addStack(reader.number(), readFrames(reader));
        break;
      case records.CHANGED:
        state.note({ kind: "buffer-conflict", op: reader.number() });
        break;
      case records.MAY_HAVE_CHANGED:
        state.doubtfulWrites.set(reader.number(), [reader.number(), reader.number()]);
        break;
      case records.WINDOW_CHANGED:
        thread.calls.stores.push(...storesOf(state, reader.number(), reader.list(), reader.data()));
        break;
      case records.THREAD_END:
        thread.calls.pause(true);
        this.threads.delete(number);
        state.note({ kind: "exit" });
        break;
      case records.SIGNAL:
        this.failures.signal = { number: reader.number(), address: reader.number(), frames: this.framesOf(reader) };
        break;
      case records.EXIT:
        this.exitCode = reader.number();
        this.failures.exitFrames = this.framesOf(reader);
        break;
      case records.EXCEPTION: {
        const failure = this.failures.raised(reader.text());
        this.announceSources(failure.frames);
        this.end(failure);
        break;
      }
      case records.FORTRAN_HANDLE: {
        const [kind, handle] = [reader.text(), reader.number()];
        state.fortranHandles.set(`${kind} ${reader.number()}`, handle);
        break;
      }
      case records.DIVERGED:
        this.diverged ??= thread.calls.current ?? null;
        break;
      default:
        throw new TraceError("a record is of an unknown type");
    }
  }

  /** The call that the first thread is in. */
  get currentCall(): Call | undefined {
    return this.threads.get(0)?.calls.current;
  }

  /** All that has been recorded so far has been decoded. */
  pause(): void {
    if (!this.ended) for (const { calls } of this.threads.values()) calls.pause(false);
  }

  end(failure: Failure | undefined): void {
    const { state } = this;
    if (this.ended) return;
    this.ended = true;
    for (const { calls } of this.threads.values()) {
      state.lane = calls.lane;
      calls.pause(true);
      if (calls.lane !== state.rank && !failure) state.note({ kind: "exit" });
    }
    state.lane = failure?.kind === "mpi-error" || failure?.kind === "abort" ? this.lastLane : state.rank;
    state.note({ kind: "exit", ...(failure && { failure }) });
  }

  private addThread(number: number): Thread {
    const { state, lines } = this;
    if (!(number >= 0 && number <= MAX_THREAD_NUMBER))
      throw new TraceError(`more than ${MAX_THREAD_NUMBER} threads make MPI calls`);
    const thread = {
      calls: new CallDecoder(state, laneOf(state.rank, number), lines),
      polls: new PollWatch(lines),
      definitions: [],
    };
    this.threads.set(number, thread);
    state.lane = thread.calls.lane;
    if (number > 0) state.note({ kind: "start" });
    return thread;
  }

  private readConstants(reader: RecordReader): void {
    const constants: Record<string, number> = {};
    while (!reader.done) constants[reader.text()] = reader.number();
    this.state.setConstants(constants);
    addBasicTypes(this.state);
  }

  private define(id: number, name: string, layout: string): void {
    const known = layout.startsWith("?") ? null : knownCall(name);
    const [given, results = ""] = layout.replace("?", "").split(";");
    this.definitions[id] = {
      name: name.replace(/_c$/, ""),
      known,
      isLocal: known ? !!known.spec.local : isLocalCall(name) && results === "",
      returnsRequest: results.split(" ").includes("request"),
      readArguments: fieldReader(given),
      readResults: fieldReader(results),
    };
  }

  private addStack(id: number, frames: RawFrame[]): void {
    const stack = this.lines.stackOf(frames);
    this.stacks.set(id, { stack, repeatable: [] });
    this.announceSources(stack.frames);
    if (this.lines.problem) this.state.note({ kind: "unchecked", what: this.lines.problem });
  }

  private announceSources(frames: readonly Frame[]): void {
    const sources = this.lines.newSources(frames);
    if (sources) this.state.note({ kind: "sources", sources });
  }

  private framesOf(reader: RecordReader): Frame[] {
    return this.stacks.get(reader.number())?.stack.frames ?? [];
  }

  /** Unless all wait, a thread that has made no call so far may yet make one. */
  private noteThreads(allWait: boolean): void {
    if (allWait === this.allThreadsWait) return;
    this.allThreadsWait = allWait;
    const { rank: lane, timeNs, events } = this.state;
    const parked = [...this.threads.values()].flatMap(({ calls, polls }) =>
      calls.current || polls.hasFailed ? [] : [calls.lane],
    );
    events.push({
      kind: "threads",
      lane,
      timeNs,
      ...(allWait ? { count: this.threads.size, parked } : { count: UNCOUNTED }),
    });
  }

  private enter(thread: Thread, reader: RecordReader, isAgain: boolean): void {
    const definition = this.definitions[reader.number()];
    if (!definition) throw new TraceError("a call has not been defined");
    const { known, isLocal, returnsRequest } = definition;
    const { stack = NO_STACK, repeatable = [] } = this.stacks.get(reader.number()) ?? {};
    if (isAgain && repeatable.length === 0) throw new TraceError("a call repeats one that is unknown");
    const op = reader.number();
    const fields = {} as Fields;
    definition.readArguments(reader, fields, repeatable, isAgain);
    const name = definition.name.endsWith("_f2c") ? (this.callAt(stack) ?? definition.name) : definition.name;
    const call: Call = { name, known, isLocal, returnsRequest, fields, op, stack, comm: null, onResults: null };
    this.failures.signal = null;
    this.lastLane = thread.calls.lane;
    thread.definitions.push(definition);
    thread.calls.enter(call);
    if (this.isMultithreaded) this.noteThreads(false);
    if (name === "MPI_Abort") this.end({ kind: "abort", code: fields.code, frames: stack.frames });
  }

  /** The call that a Fortran line makes, where only its conversion of a handle was seen. */
  private callAt({ site }: Stack): string | undefined {
    const name = site && /\bcall\s+mpi_(\w)(\w*)/i.exec(this.lines.codeOf(site.file)[site.line - 1] ?? "");
    return name ? `MPI_${name[1].toUpperCase()}${name[2].toLowerCase()}` : undefined;
  }

  private leave(thread: Thread, reader: RecordReader): void {
    const { state } = this;
    const call = thread.calls.current;
    if (!call) throw new TraceError("a call is left that was never entered");
    const { fields } = call;
    let error: CallError | null = null;
    let fatal = false;
    if (reader.number() !== 0) {
      const value = reader.number();
      const errorClass = `MPI_${ERROR_CLASSES.find((name) => state.constants[name] === value) ?? "ERR_OTHER"}`;
      fatal = reader.number() !== 0;
      error = { errorClass, message: plainMessage(reader.text()) };
    }
    const hasResults = !error || !reader.done;
    const definition = thread.definitions.pop() as CallDefinition;
    if (hasResults) definition.readResults(reader, fields);
    const name = thread.calls.leave(error, hasResults, fatal);

    if (call.known?.spec.found && (fields.flag === 0 || fields.done === 0)) thread.polls.failed(call);
    else if (!call.isLocal) thread.polls.progressed();
    if (error) this.failures.lastError = { ...error, call: name };
    if (error) this.lastLane = thread.calls.lane;
    if (error && fatal) this.end({ kind: "mpi-error", ...error, call: name, related: [], frames: call.stack.frames });
    if (call.known?.family === "lifecycle" && fields.size !== undefined) {
      this.world = { rank: fields.rank, size: fields.size };
      this.isMultithreaded = fields.level >= state.constants.THREAD_SERIALIZED;
    }
    if (this.isMultithreaded) this.noteThreads(false);
  }

  private repeat(thread: Thread, count: number): void {
    const { state } = this;
    state.note({ kind: "repolled", count });
    recordOutcome(state, FAILED_POLL, count);
    if (thread.polls.repeated()) state.note({ kind: "waiting", state: "polling" });
  }
}
