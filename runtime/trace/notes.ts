// The rarer events, which a trace holds as JSON. events.ts says how handles, peers and roots are given.
import type { Frame, Json, Site, TRANSFER_KINDS } from "./events";
import type { FileEvent } from "./files";
import type { Lane } from "./lane";
import type { Bounds, Layout } from "./layout";
import type { WindowEvent } from "./windows";

/** What a rank sends or receives in a collective. A list of length 1 holds for every peer; others go by peer. */
export interface Amounts {
  types: readonly number[];
  counts: readonly number[];
}

/** How data, and so order, flows between the members. "all" is also for barriers and communicator creation. */
export type Flow = "from-root" | "to-root" | "all" | "prefix" | "neighbours" | "none";

export interface CollectiveNote {
  kind: "collective";
  op: number;
  comm: number;
  blocking: boolean;
  flow: Flow;
  root?: number;
  /** Equal on ranks that pass the same operation: "MPI_SUM", or "a user operation" for any of those. */
  reduction?: string;
  inPlace?: boolean;
  /** Left out where it is not significant. Under IN_PLACE, what the call implies. Value calls have `count` -1. */
  send?: Amounts;
  recv?: Amounts;
  /** Further arguments that all members (of one side, on an intercommunicator) must pass alike, such as `dims`. */
  same?: Readonly<Record<string, Json>>;
  /** The group passed to MPI_Comm_create or MPI_Comm_create_group, as world ranks. */
  group?: readonly number[];
  /** For MPI_Comm_create_group, which is collective over `group` alone and apart from the communicator's order. */
  groupTag?: number;
  /** Neighbours in the order of `recv` and `send`, or the edges passed to MPI_Dist_graph_create_adjacent. */
  sources?: readonly number[];
  destinations?: readonly number[];
  /** At the local leader of MPI_Intercomm_create. */
  bridge?: { peer: number; remoteLeader: number; tag: number };
  /** For the start of a persistent collective: the call that made it, and its number in the communicator. */
  persistent?: { call: string; index: number };
  /** Bytes that this rank sends in all. */
  bytes: number;
  preview?: Uint8Array;
}

export type Topology =
  | { kind: "cart"; dims: readonly number[]; periods: readonly boolean[] }
  | { kind: "graph"; index: readonly number[]; edges: readonly number[] }
  | { kind: "dist-graph"; sources: readonly number[]; destinations: readonly number[] };

/** What it cost one rank to agree on a context id. */
export interface Allocation {
  contextId: number;
  rounds: number;
  bytes: number;
}

export interface CommNote {
  kind: "comm";
  handle: number;
  parent: number;
  /**
   * Equal on all members, and unique among the parent's children: the creation index and the colour. The two sides
   * of MPI_Intercomm_create have different parents, so there it is unique in the job.
   */
  key: string;
  members: readonly number[];
  remote?: readonly number[];
  /** Set for a window or a file, whose members call collectives in an order of its own, as a communicator's do. */
  of?: "window" | "file";
  topology?: Topology;
  allocation?: Allocation;
}

export interface DatatypeNote extends Bounds {
  kind: "datatype";
  handle: number;
  /** How the user would say it: "vector(4, 1, 4) of DOUBLE", "DOUBLE_INT". */
  description: string;
  layout: Layout<number>;
  /** False for what the user cannot free: predefined pairs, and the inner parts of a subarray. */
  owned: boolean;
}

/** A one-sided access, a file access, or the request of a call that the model lacks. It completes as a send does. */
export interface TransferNote {
  kind: "transfer";
  what: (typeof TRANSFER_KINDS)[number];
  op: number;
  /** The window or the file. */
  comm: number;
  /** False when the call hands out a request. */
  blocking: boolean;
  /** The target's rank. */
  peer?: number;
  type?: number;
  count?: number;
  bytes?: number;
  preview?: Uint8Array;
}

/** Where a buffer argument points. 0 is NULL or MPI_BOTTOM. Displacements go by peer, in bytes. */
export interface BufferAddress {
  address: number;
  byteDispls?: readonly number[];
}

/** An earlier call of the same rank that takes part in a fault, such as the one that freed a handle. */
export interface RelatedCall {
  call: string;
  site: Site | null;
  label: string;
}

export type Failure =
  /** An MPI error that ends the rank. Without a `rule`, its class decides. `op` is the truncated receive. */
  | {
      kind: "mpi-error";
      rule?: string;
      errorClass: string;
      call: string;
      message: string;
      help?: string;
      op?: number;
      related: readonly RelatedCall[];
      frames: readonly Frame[];
    }
  | { kind: "exception"; message: string; help?: string; frames: readonly Frame[] }
  | { kind: "abort" | "exit"; code: number; frames: readonly Frame[] }
  /** "SIGSEGV". `address` is the memory that could not be reached. */
  | { kind: "signal"; signal: string; address?: number; isStackFull?: boolean; frames: readonly Frame[] }
  | { kind: "out-of-memory" }
  /** Killed by `--fail`. */
  | { kind: "injected" };

export type EndReason =
  | "finished"
  /** Every live lane is blocked, or polls for what cannot come. */
  | "stuck"
  /** Cut short after an error. Lanes that were still running say nothing by being unfinished. */
  | "failed"
  | "timeout"
  | "interrupted";

export type Note =
  | CollectiveNote
  | CommNote
  | DatatypeNote
  | TransferNote
  | WindowEvent
  | FileEvent
  /** The buffers of `op`, which has just started. One that is MPI_IN_PLACE, or not significant, is left out. */
  | { kind: "buffers"; op: number; send?: BufferAddress; recv?: BufferAddress }
  /** The current call breaks a rule in a way that only the recorder can see. If it returns an error, that is handled. */
  | { kind: "invalid"; rule: string; message: string; help?: string }
  /** The current call may wait or communicate in ways that no event shows; with `messages`, by ordinary messages. */
  | { kind: "unmodelled"; messages?: boolean; why?: string }
  /**
   * From here on the rank has this many threads that may call MPI, whether or not they have yet. At first it has 1.
   * The `parked` lanes sleep outside MPI until another of its threads wakes them.
   */
  | { kind: "threads"; count: number; parked?: readonly Lane[] }
  /** The recorder has stopped looking for something. `what` completes "not checked: ". */
  | { kind: "unchecked"; what: string }
  /** The program reads a name that the library does not export. */
  | { kind: "unknown-export"; name: string; site: Site | null; suggestion?: string }
  /** The program has used `await` on the operation's request, which does not wait for it. */
  | { kind: "awaited"; op: number }
  /** MPI_Request_get_status has seen that the operation is over. Its request stays active. */
  | { kind: "finished"; op: number }
  /** A persistent request is started for the first time. */
  | { kind: "started"; handle: number; op: number }
  /** The current call waits for, or tests, a persistent request that has never been started. */
  | { kind: "inactive"; handle: number }
  /** MPI_Cancel is called on the operation. */
  | { kind: "cancel"; op: number }
  /** The current call's arguments and result, where no other event gives them. */
  | { kind: "arguments"; values: Readonly<Record<string, Json>> }
  /**
   * The current call throws, or returns an error. A receive that it truncated is complete; whatever else it awaited
   * stays as it is.
   */
  | { kind: "error"; errorClass: string; message: string }
  | { kind: "probe"; comm: number; source: number; tag: number; poll: boolean }
  /** The probe saw the oldest unmatched message with this envelope. */
  | { kind: "probed"; source: number; tag: number }
  /** The buffer for the message that MPI_Mprobe took as `op`. */
  | { kind: "mrecv"; op: number; type: number; count: number }
  /** The polls that have failed since the lane's last other call failed `count` more times. */
  | { kind: "repolled"; count: number }
  /** MPI_Cancel has withdrawn the operation. */
  | { kind: "cancelled"; op: number }
  /** The request of an operation is freed while it is active. */
  | { kind: "abandoned"; op: number }
  | { kind: "group"; handle: number; members: readonly number[] }
  | { kind: "reduction"; handle: number; name: string }
  | { kind: "persistent"; handle: number; description: string }
  | { kind: "commit"; handle: number }
  | { kind: "free"; handle: number }
  | { kind: "name"; handle: number; name: string }
  /** The root of the lane's latest collective, which its messages have only now shown. ANY: some other rank. */
  | { kind: "root"; root: number }
  /**
   * The buffer of pending `op` has changed since it started, or the buffer of the later `other` overlaps it. With a
   * `byte` of a receive's buffer, it is a conflict only if the message has another value there.
   */
  | { kind: "buffer-conflict"; op: number; other?: number; byte?: readonly [at: number, value: number] }
  /** `check` has shown that the buffer of pending `op` is read early: filling it with the byte `poison` has this effect. */
  | { kind: "early-read"; op: number; poison: number; effect: string }
  /** For replay: the lane has served this world rank's next request for a lock or an atomic operation. */
  | { kind: "grant"; series: number; origin: number }
  /** For replay: the lane's `call`-th send, receive, probe or collective was the `place`-th among its rank's threads. */
  | { kind: "turn"; call: number; place: number }
  | { kind: "region"; name: string; site: Site | null }
  | { kind: "region-end" }
  /** `preview` holds all the bytes that were written, where they are not `text` in UTF-8. */
  | { kind: "output"; stream: "stdout" | "stderr"; text: string; preview?: Uint8Array }
  | { kind: "input"; preview: Uint8Array }
  | { kind: "spawn"; child: Lane }
  /** The current call waits for that thread to end. */
  | { kind: "join"; child: Lane }
  /** The lane has taken or given back its rank's context-id mask, or waits for it, inside the current call. */
  | { kind: "mask"; state: "held" | "released" | "wanted" }
  | { kind: "revoke"; comm: number }
  /** A lane's first event. */
  | { kind: "start" }
  /** A lane's last event. A thread that throws has no `failure` here: its join rethrows. */
  | { kind: "exit"; failure?: Failure }
  | { kind: "sources"; sources: Readonly<Record<string, string>> }
  /** The job's last event, in lane 0. A trace without one was cut off. `polling` lanes never stop polling. */
  | { kind: "end"; reason: EndReason; polling: readonly Lane[] };
