// Traces made from events, for what no real run can give: exact times, huge sizes and content that looks like markup.

import { BASIC_NAMES } from "../../runtime/trace/basic-types";
import { concatBytes } from "../../runtime/trace/bytes";
import { type CollectiveNote, NO_COMM, type Site, type TraceEvent, WORLD_COMM } from "../../runtime/trace/events";
import { DEFAULT_SETTINGS, type TraceHeader } from "../../runtime/trace/header";
import { TraceWriter } from "../../runtime/trace/writer";
import { Loader } from "../../viewer/page/loader";
import type { Scene } from "../../viewer/page/scene";

const DOUBLE = BASIC_NAMES.indexOf("DOUBLE");
const PREVIEW = new Uint8Array(Float64Array.of(1.5, 2.5).buffer);

type Unstamped<Event> = Event extends unknown ? Omit<Event, "lane" | "timeNs"> : never;

/** Writes a run step by step. Each event takes 100 ns. */
export class Script {
  eventCount = 0;
  timeNs = 0;
  site: Site | null = { file: "/made/up.ts", line: 1, column: 1 };

  private readonly pieces: Uint8Array[] = [];
  private readonly writer: TraceWriter;
  private readonly lastOps: number[];

  constructor(
    readonly ranks: number,
    header: Partial<TraceHeader> = {},
  ) {
    const settings = { ...DEFAULT_SETTINGS, ranks };
    const whole = {
      program: "/made/up.ts",
      digest: "",
      engine: "embedded",
      settings,
      startedAtMs: 0,
      sources: {},
      ...header,
    };
    this.writer = new TraceWriter(whole, (bytes) => this.pieces.push(bytes));
    this.lastOps = new Array(ranks).fill(-1);
    this.each((rank) => this.emit(rank, { kind: "start" }));
  }

  each(step: (rank: number) => void): void {
    for (let rank = 0; rank < this.ranks; rank++) step(rank);
  }

  emit(lane: number, event: Unstamped<TraceEvent>): void {
    this.timeNs += 100;
    this.eventCount++;
    this.writer.write(Object.assign(event, { lane, timeNs: this.timeNs }) as TraceEvent);
  }

  enter(rank: number, call: string, comm = WORLD_COMM): void {
    this.emit(rank, { kind: "enter", call, site: this.site, comm });
  }

  leave(rank: number): void {
    this.emit(rank, { kind: "leave" });
  }

  /** A whole, buffered send. Returns its operation. */
  send(rank: number, dest: number, tag: number): number {
    const op = ++this.lastOps[rank];
    this.enter(rank, "MPI_Send");
    const data = { type: DOUBLE, count: 2, bytes: 16, preview: PREVIEW };
    this.emit(rank, {
      kind: "send",
      op,
      comm: WORLD_COMM,
      dest,
      tag,
      mode: "standard",
      blocking: true,
      buffered: true,
      ...data,
    });
    this.leave(rank);
    return op;
  }

  /** Enters a receive; a blocking one is not left. Returns its operation. */
  post(rank: number, source: number, tag: number, blocking: boolean): number {
    const op = ++this.lastOps[rank];
    this.enter(rank, blocking ? "MPI_Recv" : "MPI_Irecv");
    this.emit(rank, { kind: "recv", op, comm: WORLD_COMM, source, tag, blocking, type: DOUBLE, count: 2 });
    if (!blocking) this.leave(rank);
    return op;
  }

  match(sendLane: number, sendOp: number, recvLane: number, recvOp: number): void {
    this.emit(recvLane, { kind: "match", sendLane, sendOp, recvLane, recvOp });
  }

  /** A receive that is posted first and waits for its send. */
  message(from: number, to: number, tag: number): void {
    const recv = this.post(to, from, tag, true);
    this.match(from, this.send(from, to, tag), to, recv);
    this.leave(to);
  }

  waitAll(rank: number, ops: readonly number[]): void {
    this.enter(rank, "MPI_Waitall", NO_COMM);
    this.emit(rank, { kind: "await", ops, any: false, poll: false });
    for (const op of ops) this.emit(rank, { kind: "complete", op, cancelled: false });
    this.leave(rank);
  }

  /** Enters a barrier, or with a root a broadcast. */
  arrive(rank: number, root?: number): void {
    this.enter(rank, root === undefined ? "MPI_Barrier" : "MPI_Bcast");
    const flow = root === undefined ? "all" : "from-root";
    this.emit(rank, {
      kind: "collective",
      op: ++this.lastOps[rank],
      comm: WORLD_COMM,
      blocking: true,
      flow,
      root,
      bytes: 0,
    });
  }

  /** A whole collective of all ranks. */
  collective(call: string, partOf: (rank: number) => Pick<CollectiveNote, "flow"> & Partial<CollectiveNote>): void {
    this.each((rank) => {
      this.enter(rank, call);
      const op = ++this.lastOps[rank];
      this.emit(rank, { kind: "collective", op, comm: WORLD_COMM, blocking: true, bytes: 0, ...partOf(rank) });
    });
    this.each((rank) => this.leave(rank));
  }

  barrier(): void {
    this.each((rank) => this.arrive(rank));
    this.each((rank) => this.leave(rank));
  }

  /** Ends every rank and the job. */
  finish(): Uint8Array {
    this.each((rank) => this.emit(rank, { kind: "exit" }));
    this.emit(0, { kind: "end", reason: "finished", polling: [] });
    return this.soFar();
  }

  /** The file as it stands. */
  soFar(): Uint8Array {
    this.writer.flush();
    return concatBytes(this.pieces);
  }
}

/** A halo exchange on a square torus, with a barrier every tenth step, of at least `events` events. */
export function stencil(side: number, events: number): Script {
  const script = new Script(side * side);
  const at = (row: number, column: number): number => ((row + side) % side) * side + ((column + side) % side);
  const neighbours = (rank: number): number[] => {
    const [row, column] = [Math.floor(rank / side), rank % side];
    return [at(row - 1, column), at(row + 1, column), at(row, column - 1), at(row, column + 1)];
  };
  for (let step = 1; script.eventCount < events; step++) {
    const posted: number[][] = [];
    script.each((rank) =>
      posted.push(neighbours(rank).map((source, way) => script.post(rank, source, way ^ 1, false))),
    );
    script.each((rank) => {
      for (const [way, dest] of neighbours(rank).entries())
        script.match(rank, script.send(rank, dest, way), dest, posted[dest][way ^ 1]);
    });
    script.each((rank) => script.waitAll(rank, posted[rank]));
    if (step % 10 === 0) script.barrier();
    script.timeNs += 20_000;
  }
  return script;
}

export function sceneOf(bytes: Uint8Array): Scene {
  const loader = new Loader();
  loader.push(bytes);
  return loader.scene(true)!;
}
