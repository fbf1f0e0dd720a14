import type { Recorder } from "../../../trace/recorder";
import type { Collective, Envelope } from "../../engine";
import type { EmbeddedContext } from "../context";
import type { Operation } from "../operation";
import type { Progress } from "../progress";
import type { Recovery } from "../recovery";
import { BYTES, LANE, OP, SOURCE, SOURCE_RANK, TAG } from "../shared/cells";
import type { Memory } from "../shared/memory";
import type { Transport } from "../transport";
import { type Contest, firstReady } from "./contest";

/** The parts of a lane's engine that a chooser works with. */
export interface ChooserParts {
  readonly memory: Memory;
  readonly slot: number;
  readonly recorder: Recorder;
  readonly transport: Transport;
  readonly progress: Progress;
  readonly recovery: Recovery;
}

export interface SeenMessage extends Envelope {
  readonly worldRank: number;
  /** The lane and the operation that sent it. */
  readonly lane: number;
  readonly op: number;
}

export function seenMessage(cells: Int32Array, message: number): SeenMessage {
  return {
    source: cells[message + SOURCE_RANK],
    tag: cells[message + TAG],
    bytes: cells[message + BYTES],
    worldRank: cells[message + SOURCE],
    lane: cells[message + LANE],
    op: cells[message + OP],
  };
}

export function doneIndices(operations: readonly Operation[], limit: number): number[] {
  const indices: number[] = [];
  for (let i = 0; i < operations.length && indices.length < limit; i++) if (operations[i].done) indices.push(i);
  return indices;
}

export function allDone(operations: readonly Operation[]): boolean {
  return operations.every((operation) => operation.done);
}

/** Decides what MPI leaves open. This one takes whatever comes first; its subclasses replay or ask a scheduler. */
export class Chooser {
  protected readonly transport: Transport;
  protected readonly progress: Progress;
  /** The lane's slot, which the supervisor reads and writes too. */
  protected readonly slotWords: Int32Array;

  constructor(protected readonly parts: ChooserParts) {
    const { memory, slot, transport, progress } = parts;
    this.transport = transport;
    this.progress = progress;
    this.slotWords = memory.control.subarray(memory.slotAt(slot));
  }

  /** False when the send is never to be posted. */
  admits(_send: Operation, _payload: Uint8Array): boolean {
    return true;
  }

  /** Comes before a collective, or with null the creation of a communicator, takes its place in the context's order. */
  beforeCollective(_context: EmbeddedContext, _collective: Collective | null): void {}

  /** Follows the start of an admitted send or of a collective. */
  started(): void {}

  /** Serves those of a contest's requests that may be served now. Call it whenever they may have changed. */
  settle(contest: Contest): void {
    for (let next = firstReady(contest); next; next = firstReady(contest)) this.serve(contest, next.origin);
  }

  receive(receive: Operation): void {
    this.transport.receive(receive);
  }

  cancel(operation: Operation): boolean {
    return this.transport.withdraw(operation);
  }

  /** `query` is a receive that is never posted. */
  probe(query: Operation, block: boolean): SeenMessage | null {
    const look = (): SeenMessage | null => this.look(query, () => this.transport.peek(query, seenMessage));
    if (!block) {
      this.progress.step();
      return look();
    }
    this.transport.watch(1);
    try {
      for (;;) {
        const seen = look();
        if (seen) return seen;
        this.progress.turn();
      }
    } finally {
      this.transport.watch(-1);
    }
  }

  select(operations: readonly Operation[], some: boolean, block: boolean): number[] {
    this.progress.step();
    for (;;) {
      const indices = doneIndices(operations, some ? operations.length : 1);
      if (indices.length > 0 || !block) return indices;
      this.progress.turn();
    }
  }

  /** The buffered sends whose space is free again. */
  matched(sends: readonly Operation[]): number[] {
    return this.select(sends, true, false);
  }

  test(operations: readonly Operation[]): boolean {
    this.progress.step();
    return allDone(operations);
  }

  /** One turn of a loop that waits for memory to change, as with MPI_Win_sync. Nothing is recorded. */
  idle(_changed: () => boolean): void {
    this.progress.step();
  }

  /** The lane makes no more calls. */
  finalize(): void {}

  protected serve(contest: Contest, origin: number): void {
    this.parts.recorder.note({ kind: "grant", series: contest.series, origin });
    contest.serve(origin);
  }

  /** Throws when nothing is found and a fault means that nothing will come. */
  protected look<T>(query: Operation, find: () => T | null): T | null {
    // The fault is read first: what a rank sent before it died is then certain to be found.
    const error = this.progress.faulty ? this.parts.recovery.obstacle(query) : null;
    const found = error?.errorClass === "MPI_ERR_REVOKED" ? null : find();
    if (found === null && error) throw error;
    return found;
  }
}
