// The events of a trace. A lane's events keep their order, and no effect comes before its cause.
//
// A call is `enter`, the operations that it starts or awaits, the ones that it completes, and `leave`. A blocking
// call awaits the operations that it starts, and its `leave` completes them, without events of their own.
// Handles of communicators, groups, datatypes and reductions are unique in a rank; operation ids, in a lane.
// Peers and roots are ranks in the communicator (its remote group, if it has one); `members` are world ranks.
import type { Lane } from "./lane";
import type { Note } from "./notes";

export type * from "./notes";

/** MPI_ANY_SOURCE or MPI_ANY_TAG. */
export const ANY = -1;
/** MPI_PROC_NULL. An operation with this peer matches nothing and is finished at once. */
export const NULL_PEER = -2;
/** MPI_ROOT. */
export const ROOT_PEER = -3;

/** MPI_COMM_NULL, MPI_DATATYPE_NULL and the like, where the program passed one. */
export const NULL_HANDLE = -2;
/** A value that no MPI call has returned, where the program passed one as a handle. */
export const BAD_HANDLE = -3;

export const NO_COMM = -1;
/** COMM_WORLD and COMM_SELF need no `comm` event. */
export const WORLD_COMM = 0;
export const SELF_COMM = 1;

/** A payload's preview is at most this many of its first packed bytes; for a VALUE, of its text in UTF-8. */
export const PREVIEW_BYTES = 64;

/** A place in the user's source, 1-based. A line or column that is not known is 0, as in DWARF. */
export interface Place {
  /** Without a line, this may be an executable or a library. */
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** Where a call is made. One place is a different site for each chain of callers that reaches it. */
export interface Site extends Place {
  /** The user's frames that led here, innermost first. */
  readonly callers?: readonly Place[];
}

export interface Frame extends Place {
  readonly name: string;
}

export type Json = null | boolean | number | string | readonly Json[] | { readonly [key: string]: Json };

interface Stamp {
  lane: Lane;
  /** Nanoseconds since the job began. */
  timeNs: number;
}

export interface EnterEvent extends Stamp {
  kind: "enter";
  /** The standard's name: "MPI_Isend". MPI_Finalize is also recorded, with no site, when a rank just ends. */
  call: string;
  site: Site | null;
  comm: number;
}

export interface LeaveEvent extends Stamp {
  kind: "leave";
}

export const SEND_MODES = ["standard", "synchronous", "buffered", "ready"] as const;
export type SendMode = (typeof SEND_MODES)[number];

export interface SendEvent extends Stamp {
  kind: "send";
  op: number;
  comm: number;
  dest: number;
  tag: number;
  mode: SendMode;
  /** False when the call hands out a request instead of waiting. */
  blocking: boolean;
  /** True when the send can finish before it is matched. */
  buffered: boolean;
  type: number;
  count: number;
  bytes: number;
  preview: Uint8Array;
}

/** A receive is posted. MPI_Mprobe posts one of `count` -1, as does a Value receive: any length fits. */
export interface RecvEvent extends Stamp {
  kind: "recv";
  op: number;
  comm: number;
  source: number;
  tag: number;
  blocking: boolean;
  /** -1 for MPI_Mprobe, until its `mrecv` event. */
  type: number;
  count: number;
}

/** A message has met its receive. It stands in the lane that found the match, which may be either or a third. */
export interface MatchEvent extends Stamp {
  kind: "match";
  sendLane: Lane;
  sendOp: number;
  recvLane: Lane;
  recvOp: number;
}

/** The current call waits for, or tests, these operations. Inactive requests are left out. */
export interface AwaitEvent extends Stamp {
  kind: "await";
  ops: readonly number[];
  /** One is enough. */
  any: boolean;
  /** The call returns at once; it has failed if it completes nothing. */
  poll: boolean;
}

/** The current call tells the program that a nonblocking operation is over. */
export interface CompleteEvent extends Stamp {
  kind: "complete";
  op: number;
  cancelled: boolean;
}

/**
 * The next `repeat` values of one of a lane's tapes, from which a replay reads. "outcome" holds what each probe,
 * test and wait-any came to, in the engine's own terms; "clock" holds what the clocks returned.
 */
export interface TapeEvent extends Stamp {
  kind: "tape";
  tape: "outcome" | "clock";
  value: number;
  repeat: number;
}

/** Operations that meet no partner and are no collective. */
export const TRANSFER_KINDS = ["put", "get", "accumulate", "file-read", "file-write", "unknown"] as const;

export type TraceEvent =
  | EnterEvent
  | LeaveEvent
  | SendEvent
  | RecvEvent
  | MatchEvent
  | AwaitEvent
  | CompleteEvent
  | TapeEvent
  | (Note & Stamp);

export type EventOf<Kind extends TraceEvent["kind"]> = Extract<TraceEvent, { kind: Kind }>;
