// What the library asks of whatever moves its data. Arguments are valid, and payloads are packed bytes.
// Peers, roots and tags use the trace's ANY, NULL_PEER and ROOT_PEER; only a ShortPath gets NULL_PEER for a message.
import type { Allocation, CollectiveNote, Site } from "../trace/events";
import type { CollectiveEngine } from "./collective";
import type { WindowEngine } from "./windows";

export type { Collective, Creation, Reducer } from "./collective";

export const MAX_MESSAGE_BYTES = 2 ** 30;
export const MAX_TAG = 2 ** 23 - 1;

/** The engine's side of a communicator. */
export interface Context {
  /** World ranks, by rank. */
  readonly members: readonly number[];
  readonly remote: readonly number[] | null;
  readonly rank: number;
  readonly allocation: Allocation | null;
}

/** An engine's refusal. The library turns it into an MPIError. */
export class EngineError extends Error {
  constructor(
    readonly errorClass: `MPI_ERR_${string}`,
    message: string,
  ) {
    super(message);
  }
}

/** The one error after which a transfer is still under way, and can be waited for again. */
export const PROC_FAILED_PENDING = "MPI_ERR_PROC_FAILED_PENDING";

export interface Envelope {
  readonly source: number;
  readonly tag: number;
  /** The whole message's length, even where the receive had less room. */
  readonly bytes: number;
}

/** An operation under way. Its fields hold once it is `done`; the envelope, for receives only. */
export interface Transfer extends Envelope {
  readonly done: boolean;
  readonly cancelled: boolean;
  readonly error: EngineError | null;
  /** The message, for a receive that brought no buffer. */
  readonly data: Uint8Array | null;
  /** The sender's `kind`; -1 where the engine does not know it. */
  readonly kind: number;
}

// The flags of a ShortCall.
export const BLOCKING = 1;
/** The short path records the call's `enter` event first, in place of `Host.beforeCall`. */
export const ENTERS = 2;
/** It records `leave` last, unless a blocking receive is not yet done. */
export const LEAVES = 4;

/** One send or receive, for a ShortPath. Its arguments are valid, and its peer may be NULL_PEER. */
export interface ShortCall {
  /** As `Recorder.idsOf` gives them. */
  readonly ids: number;
  readonly flags: number;
  /** The communicator's handle in the trace. */
  readonly comm: number;
  readonly context: Context;
  readonly peer: number;
  readonly tag: number;
  /** The datatype's handle in the trace. */
  readonly type: number;
  readonly count: number;
  readonly kind: number;
}

/**
 * A quicker way for the common case of a short message. It records the operation itself, under the recorder's next id.
 * Each method returns null or false, having done nothing, where the general way must be taken.
 */
export interface ShortPath {
  readonly maxBytes: number;
  /** A buffered standard send. Without a `preview`, the trace gets the start of the payload. */
  send(call: ShortCall, payload: Uint8Array, preview: Uint8Array | null): Transfer | null;
  /** A blocking one waits a while for its message. If it is done then, the result lasts only until the next call. */
  recv(call: ShortCall, into: Uint8Array | null): Transfer | null;
  /** Records a call's `enter`, and a recent collective once more. Only the preview, which must be short, may differ. */
  enterCollective(name: string, site: Site | null, note: CollectiveNote, preview: Uint8Array): boolean;
  /** Holds the ids of operations for the next two. */
  readonly ops: Int32Array;
  /** Records a call's `enter`, and that it waits for the first `count` operations. */
  enterWait(name: string, site: Site | null, count: number): boolean;
  /** Records that the call has completed the first `completed` operations, none of them cancelled, and its `leave`. */
  leave(completed: number): void;
}

/** One thread's way into the job. `op` is the operation's id in the trace, where the engine records its match. */
export interface Engine extends CollectiveEngine {
  /** "the embedded engine", or an installed MPI's name and version. */
  readonly name: string;
  readonly world: Context;
  readonly self: Context;
  /** The largest tag, where it is below MAX_TAG. */
  readonly maxTag?: number;

  /**
   * A `buffered` send is done at once; any other, once it is matched. `kind` is the handle of the one basic type that
   * the message consists of, or -1. The payload stays unchanged until the transfer is done.
   */
  send(
    context: Context,
    dest: number,
    tag: number,
    payload: Uint8Array,
    buffered: boolean,
    kind: number,
    op: number,
  ): Transfer;
  /** What does not fit `into` is dropped. With no buffer, the whole message becomes the transfer's `data`. */
  recv(
    context: Context,
    source: number,
    tag: number,
    into: Uint8Array | null,
    op: number,
    nonblocking: boolean,
  ): Transfer;
  /** A receive that is done once it is matched. Its sender, unless it is buffered, waits for `receiveReserved`. */
  reserve(context: Context, source: number, tag: number, op: number): Transfer;
  receiveReserved(reserved: Transfer, into: Uint8Array): Transfer;
  /** Null only where `block` is false. */
  probe(context: Context, source: number, tag: number, block: boolean): Envelope | null;
  /** True when the transfer was withdrawn unmatched; it is then done and cancelled. */
  cancel(transfer: Transfer): boolean;

  // All transfers make progress during any of these. The lists are never empty.
  wait(transfer: Transfer): void;
  /** Indices of done transfers: one, or with `some` at least one. Empty only where `block` is false. */
  select(transfers: readonly Transfer[], some: boolean, block: boolean): readonly number[];
  /** Whether all are done. Programs learn that without blocking only here, so that a replay can repeat it. */
  test(transfers: readonly Transfer[]): boolean;
  /** Indices of the sends that are known to be done by now. Unlike a poll, `check` does not make this fail. */
  matched(sends: readonly Transfer[]): readonly number[];

  /** A number from FIRST_FREE_HANDLE up that no thread of this rank has had. */
  nextHandle(): number;
  finalize(): void;

  readonly shortPath?: ShortPath;
  readonly windows?: WindowEngine;
  /** Absent where the engine has no threads. */
  readonly sharing?: {
    /** A structured-cloneable token, which `adopt` turns into the same context on another thread of this rank. */
    share(context: Context): unknown;
    adopt(token: unknown): Context;
  };
}
