// What the library asks of whatever moves its data. Arguments are valid, and payloads are packed bytes.
// Peers, roots and tags use the trace's ANY, NULL_PEER and ROOT_PEER; point-to-point calls never get NULL_PEER.
import type { Allocation } from "../trace/events";
import type { BasicName } from "../trace/layout";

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

export interface Reducer {
  /** inout = input (op) inout, over equally long runs of whole packed items. `input` is from the lower ranks. */
  combine(input: Uint8Array, inout: Uint8Array): void;
  readonly commutative: boolean;
  /** Set for a predefined operation ("MPI_SUM") on one basic type, which an installed MPI can apply itself. */
  readonly predefined: { readonly op: string; readonly type: BasicName } | null;
}

/**
 * The v and w forms differ from the plain ones only in the lengths of their blocks, one per peer. A null buffer is
 * not significant on this rank. The library resolves IN_PLACE: a block that is sent may be the very memory that
 * receives the same rank's block, or a reduction's result, but no other send and receive blocks overlap.
 */
export type Collective =
  | { kind: "barrier" }
  | { kind: "bcast"; root: number; data: Uint8Array | null }
  | { kind: "gather"; root: number; uniform: boolean; send: Uint8Array | null; recv: readonly Uint8Array[] | null }
  | { kind: "scatter"; root: number; uniform: boolean; send: readonly Uint8Array[] | null; recv: Uint8Array | null }
  | { kind: "allgather"; send: Uint8Array; recv: readonly Uint8Array[] }
  | { kind: "alltoall"; send: readonly Uint8Array[]; recv: readonly Uint8Array[] }
  | { kind: "reduce"; root: number; send: Uint8Array | null; recv: Uint8Array | null; reducer: Reducer }
  | { kind: "allreduce" | "scan" | "exscan"; send: Uint8Array; recv: Uint8Array; reducer: Reducer }
  /** `blockBytes` gives the share of each rank of the local group. */
  | { kind: "reduce-scatter"; send: Uint8Array; recv: Uint8Array; blockBytes: readonly number[]; reducer: Reducer }
  /**
   * Block i goes to `destinations[i]` and comes from `sources[i]`; either may be NULL_PEER. Blocks between one pair
   * of ranks meet in order, except on a grid, where what is sent to one side arrives from the other.
   */
  | {
      kind: "neighbours";
      cartesian: boolean;
      sources: readonly number[];
      destinations: readonly number[];
      send: readonly Uint8Array[];
      recv: readonly Uint8Array[];
    };

export type Creation =
  | { kind: "dup" }
  /** Serves every call that all of the parent makes. A null `colour` opts out. `members`, where known, saves work. */
  | { kind: "split"; colour: number | null; key: number; members?: readonly number[] }
  /** Called by `members` (world ranks) alone. */
  | { kind: "group"; members: readonly number[]; tag: number }
  | { kind: "intercomm"; localLeader: number; peer: Context | null; remoteLeader: number; tag: number }
  | { kind: "merge"; high: boolean }
  | { kind: "shrink" };

/** One thread's way into the job. `op` is the operation's id in the trace, where the engine records its match. */
export interface Engine {
  readonly world: Context;
  readonly self: Context;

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
  recv(context: Context, source: number, tag: number, into: Uint8Array | null, op: number): Transfer;
  /** Null only where `block` is false. */
  probe(context: Context, source: number, tag: number, block: boolean): Envelope | null;
  /** True when the transfer was withdrawn unmatched; it is then done and cancelled. */
  cancel(transfer: Transfer): boolean;
  /**
   * `fingerprint` is a 32-bit hash of what all members must pass alike (call, root, operation). Members that differ
   * in it, or in a block's length, get no wrong data: they wait until the checks have named the mismatch.
   */
  collective(context: Context, collective: Collective, fingerprint: number): Transfer;

  // All transfers make progress during any of these. The lists are never empty.
  wait(transfer: Transfer): void;
  /** Indices of done transfers: one, or with `some` at least one. Empty only where `block` is false. */
  select(transfers: readonly Transfer[], some: boolean, block: boolean): readonly number[];
  /** Whether all are done. Programs learn that without blocking only here, so that a replay can repeat it. */
  test(transfers: readonly Transfer[]): boolean;

  /** Blocks like a collective. */
  create(parent: Context, creation: Creation, fingerprint: number): Context | null;
  /** Transfers that have started on the context still finish. */
  free(context: Context): void;
  /** A number from FIRST_FREE_HANDLE up that no thread of this rank has had. */
  nextHandle(): number;
  finalize(): void;

  /** Absent where the engine has no threads. */
  readonly sharing?: {
    /** A structured-cloneable token, which `adopt` turns into the same context on another thread of this rank. */
    share(context: Context): unknown;
    adopt(token: unknown): Context;
  };
  /** Absent where ranks cannot fail alone. */
  readonly recovery?: {
    /** Ranks in the context. */
    failedRanks(context: Context): number[];
    revoke(context: Context): void;
    agree(context: Context, flag: boolean): boolean;
  };
}
