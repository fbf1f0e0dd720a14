// The part of an engine that runs collectives, creates communicators and recovers from failures.
import type { BasicName } from "../trace/basic-types";
import type { Context, EngineError, Transfer } from "./engine";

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
  | { kind: "gather"; root: number; send: Uint8Array | null; recv: readonly Uint8Array[] | null }
  | { kind: "scatter"; root: number; send: readonly Uint8Array[] | null; recv: Uint8Array | null }
  | { kind: "allgather"; send: Uint8Array; recv: readonly Uint8Array[] }
  /** `uniform`: all blocks of all ranks have one length. */
  | { kind: "alltoall"; uniform: boolean; send: readonly Uint8Array[]; recv: readonly Uint8Array[] }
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
  /** A copy for the library's own collectives, which has an order of its own and is revoked with its parent. */
  | { kind: "channel" }
  /** Serves every call that all ranks of the parent make. A null `colour` opts out. */
  | { kind: "split"; colour: number | null; key: number }
  /** A split by the memory that ranks can share. */
  | { kind: "shared"; joining: boolean; key: number }
  /** Called by `members` (world ranks) alone. */
  | { kind: "group"; members: readonly number[]; tag: number }
  | { kind: "intercomm"; localLeader: number; peer: Context | null; remoteLeader: number; tag: number }
  | { kind: "merge"; high: boolean }
  | { kind: "shrink" };

/** A communicator that can be used once `transfer` is done. Its members are known from the start. */
export interface PendingContext {
  readonly context: Context;
  readonly transfer: Transfer;
}

export interface FaultTolerance {
  /** Ranks in the context. */
  failedRanks(context: Context): number[];
  revoke(context: Context): void;
  /** The error for a call on the context, if it has been revoked. */
  revocation(context: Context): EngineError | null;
  agree(context: Context, flag: boolean): boolean;
}

export interface CollectiveEngine {
  /**
   * `fingerprint` is a 32-bit hash of what all members must pass alike (call, root, operation). Members that differ
   * in it, or in a block's length, get no wrong data: they wait until the checks have named the mismatch.
   */
  collective(context: Context, collective: Collective, fingerprint: number): Transfer;
  /**
   * A faster way to run the same collective on the same memory again, to its end; null where there is none. The result
   * throws the collective's error, and returns false, having done nothing, when `collective` must be used this time.
   */
  repeater?(context: Context, collective: Collective, fingerprint: number): (() => boolean) | null;
  /** Blocks like a collective. */
  create(parent: Context, creation: Creation, fingerprint: number): Context | null;
  /** MPI_Comm_idup. It never blocks. */
  startDup(parent: Context, fingerprint: number): PendingContext;
  /** Transfers that have started on the context still finish. */
  free(context: Context): void;
  /** Absent where ranks cannot fail alone. */
  readonly recovery?: FaultTolerance;
}
