// The events of one-sided communication.
//
// A window has a communicator of its own, under the window's handle: the creating call records a `collective` on the
// parent, a `comm` `of` "window", and then `window`. Calls on the window give that handle as their
// communicator, and MPI_Win_fence and MPI_Win_free are collectives on it. Targets are ranks in it.
//
// A call's note is recorded before the call is carried out, and with its arguments as given, right or wrong. It takes
// effect at the call's `leave`, unless the call has an `error`.
import type { TransferNote } from "./events";

export const ASSERTIONS = ["nocheck", "nostore", "noput", "noprecede", "nosucceed"] as const;
export type Assertion = (typeof ASSERTIONS)[number];

export interface WindowNote {
  kind: "window";
  handle: number;
  /** In a dynamic window, displacements are addresses, and `bytes` is 0. */
  flavor: "create" | "allocate" | "shared" | "dynamic";
  /** The size of this rank's part. */
  bytes: number;
  dispUnit: number;
  /** Where it starts in a traced program's memory. The `buffers` of accesses then need no `at`. */
  address?: number;
  /** `stores` events report what this rank itself writes to its part. */
  watched?: boolean;
  /** MPI_Win_lock returns only once the lock is held. An installed MPI may put that off until a flush or the unlock. */
  locksAtOnce?: boolean;
}

/** So many items of the datatype with this handle. */
export interface Items {
  type: number;
  count: number;
  /** For a buffer that lies in the rank's own part of the window: the byte at which it starts there. */
  at?: number;
}

/** The `transfer` of a one-sided access. `type` and `count` are those at the target; `blocking` means "no request". */
export interface AccessNote extends TransferNote {
  what: "put" | "get" | "accumulate";
  /** NULL_PEER for MPI_PROC_NULL. */
  peer: number;
  /** In the target's displacement units. */
  disp: number;
  type: number;
  count: number;
  /** The origin and result buffers, unless they have the target's type and count, and no `at`. */
  origin?: Items;
  result?: Items;
  /** For "accumulate": "MPI_SUM", "MPI_REPLACE", "MPI_NO_OP", COMPARE_AND_SWAP, or "a user operation". */
  reduction?: string;
  /** For MPI_Get_accumulate, MPI_Fetch_and_op and MPI_Compare_and_swap, which return the old value. */
  fetches?: boolean;
}

export const COMPARE_AND_SWAP = "compare-and-swap";
/** The groups of types that MPI_Compare_and_swap takes. */
export const COMPARABLE_GROUPS: readonly string[] = ["c-integer", "fortran-integer", "logical", "multi", "byte"];

/** What a synchronisation call does. The `_all` forms are those without a `target`. */
export type Synchronisation =
  | { sync: "fence"; assertions?: readonly Assertion[] }
  /** `group` holds world ranks. */
  | { sync: "post" | "start"; group: readonly number[]; assertions?: readonly Assertion[] }
  /** A successful MPI_Win_test is a "wait", recorded after the attempt. One that fails is a "test". */
  | { sync: "complete" | "wait" | "test" | "sync" | "free" }
  | { sync: "lock"; target?: number; exclusive?: boolean; assertions?: readonly Assertion[] }
  | { sync: "unlock" | "flush" | "flush-local"; target?: number };

/** For a fence and for MPI_Win_free, it comes before the `collective`. */
export type SyncNote = { kind: "window-sync"; win: number } & Synchronisation;

/** Follows an `enter`: before that call, the rank has written to its own part of the window. */
export interface StoresNote {
  kind: "stores";
  win: number;
  /** The start and the end of each run of bytes, ascending. */
  ranges: readonly number[];
  /** From a tracer, which cannot tell a store from an access that arrives between two calls: the bytes' new values. */
  preview?: Uint8Array;
}

export type WindowEvent = WindowNote | SyncNote | StoresNote;
