// Made-up events with exact times, for what real runs cannot pin down: durations, and sizes that take long to run.

import { BASIC_NAMES } from "../../runtime/trace/basic-types";
import { type Site, type TraceEvent, WORLD_COMM } from "../../runtime/trace/events";
import { DEFAULT_SETTINGS, type TraceHeader } from "../../runtime/trace/header";

const INT = BASIC_NAMES.indexOf("INT");
const PREVIEW = new Uint8Array(4);
const SITES: readonly Site[] = [1, 2, 3].map((line) => ({ file: "scripted.ts", line, column: 1 }));

/** Each event comes 1 ns after the one before it, unless `timeNs` is moved on. */
export class ScriptedJob {
  timeNs = 0;
  private readonly ops: number[];

  constructor(
    private readonly ranks: number,
    private readonly emit: (event: TraceEvent) => void,
  ) {
    this.ops = new Array(ranks).fill(0);
    for (let lane = 0; lane < ranks; lane++) emit({ kind: "start", lane, timeNs: 0 });
  }

  static header(ranks: number): TraceHeader {
    const settings = { ...DEFAULT_SETTINGS, ranks };
    return { program: "scripted.ts", digest: "", engine: "embedded", settings, startedAtMs: 0, sources: {} };
  }

  /** Enters a send of one INT, and returns its operation. */
  send(lane: number, dest: number, buffered = true): number {
    const op = this.enter(lane, "MPI_Send", SITES[0]);
    const { timeNs } = this;
    this.emit({
      kind: "send",
      lane,
      timeNs,
      op,
      comm: WORLD_COMM,
      dest,
      tag: 0,
      mode: "standard",
      blocking: true,
      buffered,
      type: INT,
      count: 1,
      bytes: 4,
      preview: PREVIEW,
    });
    return op;
  }

  recv(lane: number, source: number): number {
    const op = this.enter(lane, "MPI_Recv", SITES[1]);
    const { timeNs } = this;
    this.emit({
      kind: "recv",
      lane,
      timeNs,
      op,
      comm: WORLD_COMM,
      source,
      tag: 0,
      blocking: true,
      type: INT,
      count: 1,
    });
    return op;
  }

  allreduce(lane: number): void {
    const op = this.enter(lane, "MPI_Allreduce", SITES[2]);
    const { timeNs } = this;
    const [send, recv] = [
      { types: [INT], counts: [1] },
      { types: [INT], counts: [1] },
    ];
    this.emit({
      kind: "collective",
      lane,
      timeNs,
      op,
      comm: WORLD_COMM,
      blocking: true,
      flow: "all",
      reduction: "MPI_SUM",
      send,
      recv,
      bytes: 4,
    });
  }

  match(sendLane: number, sendOp: number, recvLane: number, recvOp: number): void {
    this.emit({ kind: "match", lane: recvLane, timeNs: ++this.timeNs, sendLane, sendOp, recvLane, recvOp });
  }

  leave(lane: number): void {
    this.emit({ kind: "leave", lane, timeNs: ++this.timeNs });
  }

  /** A token goes round the ranks. */
  ring(messages: number): void {
    for (let i = 0; i < messages; i++) {
      const from = i % this.ranks;
      const to = (i + 1) % this.ranks;
      const recv = this.recv(to, from);
      this.match(from, this.send(from, to), to, recv);
      this.leave(from);
      this.leave(to);
    }
  }

  /** Rank 0 sends all its messages before rank 1 receives any. */
  backlog(messages: number, rounds: number): void {
    for (let round = 0; round < rounds; round++) {
      const first = this.ops[0];
      for (let i = 0; i < messages; i++) {
        this.send(0, 1);
        this.leave(0);
      }
      for (let i = 0; i < messages; i++) {
        this.match(0, first + i, 1, this.recv(1, 0));
        this.leave(1);
      }
    }
  }

  allreduces(rounds: number): void {
    for (let round = 0; round < rounds; round++) {
      for (let lane = 0; lane < this.ranks; lane++) this.allreduce(lane);
      for (let lane = 0; lane < this.ranks; lane++) this.leave(lane);
    }
  }

  finish(): void {
    for (let lane = 0; lane < this.ranks; lane++) this.emit({ kind: "exit", lane, timeNs: ++this.timeNs });
    this.emit({ kind: "end", lane: 0, timeNs: this.timeNs, reason: "finished", polling: [] });
  }

  private enter(lane: number, call: string, site: Site): number {
    this.emit({ kind: "enter", lane, timeNs: ++this.timeNs, call, site, comm: WORLD_COMM });
    return this.ops[lane]++;
  }
}
