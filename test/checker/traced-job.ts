// Made-up events as a tracer records them, merged and checked as those of a real job are.
import { Analysis } from "../../runtime/analysis/analysis";
import { formatFinding } from "../../runtime/analysis/format-finding";
import { type BasicName, basicHandle } from "../../runtime/trace/basic-types";
import { NO_COMM, type TraceEvent, WORLD_COMM } from "../../runtime/trace/events";
import { DEFAULT_SETTINGS, type Language } from "../../runtime/trace/header";
import { laneOf } from "../../runtime/trace/lane";
import { FolderMerge } from "../../runtime/trace-files/merge/folder-merge";
import type { RankEvent, RankSource } from "../../runtime/trace-files/merge/rank-events";

interface MessageOptions {
  comm?: number;
  type?: BasicName | number;
  count?: number;
  address?: number;
  mode?: string;
}

/** One rank's events. A call stays open until `leave`, or until the next call. */
export class TracedRank {
  readonly events: object[] = [];
  private thread = 0;
  private ops = 0;
  private isOpen = false;

  constructor(
    readonly rank: number,
    private readonly lines: string[],
  ) {
    this.note({ kind: "start" });
  }

  note(note: object): this {
    this.events.push({ lane: laneOf(this.rank, this.thread), ...note });
    return this;
  }

  /** `code` is the call's line in the program, and starts with its name. */
  call(code: string, comm = NO_COMM): this {
    this.leave();
    if (!this.lines.includes(code)) this.lines.push(code);
    const site = { file: "program", line: this.lines.indexOf(code) + 1, column: 0 };
    this.isOpen = true;
    return this.note({ kind: "enter", call: /MPI_\w+/.exec(code)?.[0], site, comm });
  }

  leave(): this {
    if (this.isOpen) this.note({ kind: "leave" });
    this.isOpen = false;
    return this;
  }

  /** Later events are this thread's. The current call stays open. */
  on(thread: number): this {
    this.thread = thread;
    this.isOpen = false;
    return this;
  }

  init(): this {
    return this.call("MPI_Init");
  }

  finalize(): this {
    return this.call("MPI_Finalize").exit();
  }

  exit(): this {
    return this.leave().note({ kind: "exit" });
  }

  /** Ends the process inside its current call. */
  die(failure: object): this {
    this.isOpen = false;
    return this.note({ kind: "exit", failure: { frames: [], related: [], ...failure } });
  }

  error(errorClass: string): this {
    return this.note({ kind: "error", errorClass, message: "the library's words" });
  }

  /** Operations are numbered from 0. A call with an "MPI_I" is nonblocking. */
  send(code: string, dest: number, tag = 0, options: MessageOptions = {}): this {
    const { comm = WORLD_COMM, count = 1, mode = "standard" } = options;
    const bytes = Math.max(0, count) * (options.type === "DOUBLE" ? 8 : 4);
    const send = { kind: "send", dest, tag, mode, buffered: mode !== "synchronous", bytes, preview: new Uint8Array(0) };
    return this.call(code, comm).message(code, send, options);
  }

  recv(code: string, source: number, tag = 0, options: MessageOptions = {}): this {
    return this.call(code, options.comm ?? WORLD_COMM).message(code, { kind: "recv", source, tag }, options);
  }

  /** The status of a receive; by default, of the latest. */
  got(source: number, tag = 0, op = this.ops - 1): this {
    return this.note({ kind: "received", op, source, tag });
  }

  await(...ops: number[]): this {
    return this.call("MPI_Wait").note({ kind: "await", ops, any: false, poll: false });
  }

  complete(op: number, cancelled = false): this {
    return this.note({ kind: "complete", op, cancelled });
  }

  collective(code: string, given: object, buffers?: object, comm = WORLD_COMM): this {
    const op = this.ops++;
    this.call(code, comm).note({ kind: "collective", op, comm, blocking: true, flow: "all", bytes: 0, ...given });
    return buffers ? this.note({ kind: "buffers", op, ...buffers }) : this;
  }

  private message(code: string, event: { kind: string; [key: string]: unknown }, options: MessageOptions): this {
    const { comm = WORLD_COMM, type = "INT", count = 1, address } = options;
    const op = this.ops++;
    const handle = typeof type === "number" ? type : basicHandle(type);
    this.note({ ...event, op, comm, type: handle, count, blocking: !/MPI_I[a-z]/.test(code) });
    return address === undefined ? this : this.note({ kind: "buffers", op, [event.kind]: { address } });
  }
}

export function amounts(type: BasicName, ...counts: number[]): { types: number[]; counts: number[] } {
  return { types: [basicHandle(type)], counts };
}

interface JobOptions {
  ranks?: number;
  language?: Language;
  quietMs?: number;
  /** The most events that a rank shows at a time, as if it were still running. */
  pace?: number;
}

/** `script` writes each rank's events, which come a microsecond apart. Without a verdict, the time runs out. */
export function judge(script: (...ranks: TracedRank[]) => unknown, options: JobOptions = {}) {
  const { ranks = 2, language = "c", quietMs = Number.POSITIVE_INFINITY, pace = Number.POSITIVE_INFINITY } = options;
  const lines: string[] = [];
  const all = Array.from({ length: ranks }, (_, rank) => new TracedRank(rank, lines));
  script(...all);
  const texts = { program: lines.join("\n") };
  const settings = { ...DEFAULT_SETTINGS, ranks };
  const header = { program: "program", language, digest: "", engine: "test", settings, startedAtMs: 0, sources: texts };
  let shown = pace;
  const sources = all.map(({ rank, events }): RankSource => {
    const timed = events.map((event, i) => ({ ...event, timeNs: 1000 * (i + 1) }) as RankEvent);
    let next = 0;
    const peek = () => (next < shown ? timed[next] : undefined);
    return { path: `${rank}`, header: { ...header, onlyRank: rank }, peek, skip: () => next++ };
  });
  const analysis = new Analysis(header, { history: true });
  const events: TraceEvent[] = [];
  const onEvent = (event: TraceEvent): void => {
    events.push(event);
    analysis.apply(event);
  };
  const merge = new FolderMerge(sources, onEvent, analysis.model);
  for (; shown < Math.max(...all.map((rank) => rank.events.length)); shown += pace) merge.advance(1e9);
  merge.advance(1e9);
  const verdict = merge.verdict(quietMs);
  merge.finish(verdict ?? { reason: analysis.fatal ? "failed" : "timeout", polling: [] });
  const findings = analysis.findings();
  return {
    header,
    events,
    verdict: verdict?.reason,
    rules: findings.map(({ rule }) => rule),
    text: findings.map((finding) => formatFinding(finding, { sources: texts })).join("\n"),
    unchecked: analysis.unchecked(),
    pairs: events
      .flatMap((e) => (e.kind === "match" ? `${e.sendLane}.${e.sendOp}>${e.recvLane}.${e.recvOp}` : []))
      .sort(),
  };
}
