// What the model shows of a run. A time that has not come is Infinity. Compare calls, operations and collectives
// by `id`: the history hands out a new object each time.

import type { BasicName } from "../../trace/basic-types";
import type { Allocation, CollectiveNote, Failure, Json, SendMode, Site, Topology } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import type { Bounds, Layout } from "../../trace/layout";
import type { Rule } from "../report";
import type { OperationKind } from "./kinds";

/** A moment of the run: for each lane, the time up to which its events count. */
export type Cut = (lane: Lane) => number;

export interface Call {
  /** Counts the job's calls from 0; the row in `History.calls`. */
  readonly id: number;
  readonly lane: Lane;
  /** The number of calls that its lane entered before it. */
  readonly index: number;
  readonly name: string;
  readonly site: Site | null;
  readonly comm: Communicator | null;
  readonly enterNs: number;
  readonly leaveNs: number;
  /** These three lists are emptied once the call is over; `History.call(id)` still has them. */
  readonly started: readonly Operation[];
  readonly awaited: readonly Operation[];
  readonly completed: readonly Operation[];
  /** One of `awaited` is enough. */
  readonly any: boolean;
  /** It returns at once; it has failed if it completes nothing. */
  readonly poll: boolean;
  readonly extras: CallExtras | null;
}

/** What is wrong with one call. */
export interface Violation {
  rule: Rule;
  message: string;
  label?: string;
  help?: string;
  /** The model cannot start the call's operations, and so cannot follow the job further. */
  stops?: boolean;
  /** Another fault of the same call would explain it. */
  mayBeSymptom?: boolean;
  /** Earlier calls that take part. */
  related?: readonly { call: Call; label: string }[];
}

export interface CallExtras {
  arguments?: Readonly<Record<string, Json>>;
  error?: { errorClass: string; message: string };
  /** How many more times this poll, and those just before it, failed. */
  repolls?: number;
  /** The thread that the call waits for. */
  joins?: Lane;
  /** It may wait or communicate in ways that the model does not know. */
  unmodelled?: boolean;
  /** It breaks a rule of MPI, whatever the library makes of it. */
  invalid?: Violation;
}

/** What one rank passed to a collective. Types are handles, which `Operation.types` resolves. */
export type CollectiveArguments = Omit<CollectiveNote, "kind" | "op" | "comm" | "preview">;

/** A send, a receive, a probe, one rank's part in a collective, or a transfer. One that is not `blocking` has a request. */
export interface Operation {
  /** Counts the job's operations from 0; the row in `History.operations`. */
  readonly id: number;
  /** `KINDS` has its traits. */
  readonly kind: OperationKind;
  readonly lane: Lane;
  /** The call that started it. */
  readonly call: Call;
  readonly comm: Communicator;
  /** The destination, source or root as the program gave it: a rank in `comm`, ANY, NULL_PEER or ROOT_PEER. */
  readonly peer: number;
  /** The same as a world rank; negative where `peer` is. */
  readonly worldPeer: number;
  readonly tag: number;
  readonly mode: SendMode;
  readonly blocking: boolean;
  /** A send that can finish unmatched. */
  readonly buffered: boolean;
  /** Null for a probe, for MPI_Mprobe before its receive, and for a collective that has no data. */
  readonly type: Datatype | null;
  /** -1: any length. */
  readonly count: number;
  /** The bytes that it sends. */
  readonly bytes: number;
  /** The payload's first bytes, which `formatPayload` decodes. */
  readonly preview: Uint8Array;
  /** A send's receive, a receive's send, or the send that a probe saw. */
  readonly partner: Operation | null;
  readonly matchedNs: number;
  /** When the program learned that it was over, or freed its request. */
  readonly completedNs: number;
  readonly cancelled: boolean;
  /** Its request was freed while it was active. */
  readonly abandoned: boolean;
  readonly collective: Collective | null;
  readonly arguments: CollectiveArguments | null;
  /** The datatypes of `arguments`, by handle. */
  readonly types: ReadonlyMap<number, Datatype> | null;
}

/** The calls of a communicator's members that meet as one collective. */
export interface Collective {
  /** The row in `History.collectives`. */
  readonly id: number;
  readonly comm: Communicator;
  /** The number of collectives before it in its series. */
  readonly index: number;
  /**
   * MPI_Comm_create_group, MPI_Comm_agree with MPI_Comm_shrink, and the starts of each persistent collective stand
   * apart from the communicator's order.
   */
  readonly series: "ordered" | "group" | "recovery" | "persistent";
  /** World ranks of all that must call it. */
  readonly members: readonly number[];
  /** In order of arrival. */
  readonly parts: readonly Operation[];
  /** For MPI_Intercomm_create, and known for the present only: the other side's collective, once both leaders are in. */
  readonly counterpart?: Collective;
}

/** Something that one rank has a handle to. */
export interface Owned {
  readonly handle: number;
  /** The world rank. */
  readonly owner: number;
  /** Null for what is predefined. */
  readonly madeBy: Call | null;
  /** The name that the program set, else the variable that it was first put in, else empty. */
  name: string;
  freedBy: Call | null;
}

export interface Communicator {
  /** 0 is COMM_WORLD. The position in `History.communicators`. */
  readonly id: number;
  readonly parent: Communicator | null;
  /** Set where it only gives a window or a file its members and the order of its collectives. */
  readonly of: "window" | "file" | null;
  /** The creation index and the colour; with `parent`, its identity. */
  readonly key: string;
  /** World ranks by rank. Of an intercommunicator, the side whose rank 0 has the lower world rank. */
  readonly members: readonly number[];
  /** The other side of an intercommunicator. */
  readonly remote: readonly number[] | null;
  /** `members`, then `remote`. */
  readonly everyone: readonly number[];
  /** A world rank's position in `everyone`. */
  readonly positions: ReadonlyMap<number, number>;
  /** By world rank, for the members that have made it so far. */
  readonly views: ReadonlyMap<number, CommunicatorView>;
}

/** A communicator, a window or a file as one member has it. */
export type CommunicatorView = View<"communicator"> | View<"window"> | View<"file">;

interface View<Kind> extends Owned {
  readonly kind: Kind;
  readonly comm: Communicator;
  /** Counts from 1 those that its owner has made in one place, under one name. */
  readonly serial: number;
  /** The owner's rank in it. */
  readonly rank: number;
  /** World ranks of the owner's side. */
  readonly local: readonly number[];
  /** World ranks that the owner's sources and destinations refer to: `local`, or an intercommunicator's other side. */
  readonly peers: readonly number[];
  readonly topology: Topology | null;
  readonly allocation: Allocation | null;
}

export interface Group extends Owned {
  readonly kind: "group";
  /** World ranks. */
  readonly members: readonly number[];
}

export interface Datatype extends Owned, Bounds {
  readonly kind: "datatype";
  /** The position in `History.datatypes`. */
  readonly id: number;
  /** "DOUBLE", "vector(4, 1, 4) of DOUBLE". */
  readonly description: string;
  /** Null for a basic type. */
  readonly layout: Layout<Datatype> | null;
  /** The one basic type that it consists of; null if there are several or none. */
  readonly basic: BasicName | null;
  /** The number of basic elements in one item. */
  readonly elements: number;
  /** How many constructors deep it is. */
  readonly depth: number;
  /** Its data is one run of bytes, in the order of the type map. */
  readonly dense: boolean;
  /** False for what the user cannot free. */
  readonly owned: boolean;
  committedBy: Call | null;
}

export interface Reduction extends Owned {
  readonly kind: "reduction";
  readonly description: string;
}

export interface PersistentRequest extends Owned {
  readonly kind: "persistent";
  readonly description: string;
}

export type MpiObject = CommunicatorView | Group | Datatype | Reduction | PersistentRequest;

export interface Region {
  readonly lane: Lane;
  readonly name: string;
  readonly site: Site | null;
  /** The number of regions around it. */
  readonly depth: number;
  readonly startNs: number;
  endNs: number;
}

export interface Output {
  readonly lane: Lane;
  readonly timeNs: number;
  readonly stream: "stdout" | "stderr";
  readonly text: string;
}

/** A lane's life. */
export interface LaneInfo {
  readonly lane: Lane;
  readonly startNs: number;
  readonly exitNs: number;
  readonly failure: Failure | null;
  /** The number of calls that it has entered. */
  readonly callCount: number;
}

/** A lane at one moment. */
export interface LaneState {
  readonly lane: Lane;
  readonly status: "unstarted" | "computing" | "in-call" | "finished" | "failed";
  /** The call that it is inside. */
  readonly call: Call | null;
  /** The latest call that it has entered. */
  readonly lastCall: Call | null;
  /** The polls that have failed since it last communicated. Known for the present only. */
  readonly polls: readonly Call[];
  /** Whether it holds or wants its rank's context-id mask. Known for the present only. */
  readonly mask: "held" | "wanted" | "released";
  /** Outermost first. */
  readonly regions: readonly Region[];
  readonly failure: Failure | null;
}
