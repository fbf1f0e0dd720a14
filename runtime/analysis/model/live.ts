// The model's records of calls and operations in progress. They refer to nothing old, so memory stays flat.

import { type Failure, NULL_PEER, type SendMode, type Site } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { KindTraits, OperationKind } from "./kinds";
import { OpenOperations } from "./open-operations";
import type {
  Call,
  CallExtras,
  Collective,
  CollectiveArguments,
  Communicator,
  Datatype,
  LaneInfo,
  LaneState,
  Operation,
  Region,
} from "./types";

export const NEVER = Number.POSITIVE_INFINITY;
export const NO_BYTES = new Uint8Array(0);
export const NO_OPERATIONS: LiveOperation[] = [];

/** Refuses an event that cannot follow the ones before it. */
export function invalidTrace(what: string): never {
  throw new Error(what);
}

/** Lists of up to one operation may be shared, and so are never added to. */
function appended(list: LiveOperation[], operation: LiveOperation): LiveOperation[] {
  if (list.length < 2) return list.length === 0 ? [operation] : [list[0], operation];
  list.push(operation);
  return list;
}

export class LiveCall implements Call {
  leaveNs = NEVER;
  started = NO_OPERATIONS;
  awaited = NO_OPERATIONS;
  completed = NO_OPERATIONS;
  any = false;
  poll = false;
  extras: CallExtras | null = null;

  constructor(
    readonly id: number,
    readonly lane: Lane,
    readonly index: number,
    readonly name: string,
    readonly site: Site | null,
    readonly comm: Communicator | null,
    readonly enterNs: number,
    /** The call whose callback made this one. */
    readonly outer: LiveCall | null,
  ) {}

  // The usual blocking call has one operation in all three lists, which then share one array.

  start(operation: LiveOperation): void {
    const isFirst = this.started === NO_OPERATIONS && this.awaited === NO_OPERATIONS;
    this.started = appended(this.started, operation);
    if (operation.blocking) this.awaited = isFirst ? this.started : appended(this.awaited, operation);
  }

  await(operation: LiveOperation): void {
    this.awaited = appended(this.awaited, operation);
  }

  complete(operation: LiveOperation): void {
    const { awaited, completed } = this;
    const isOnly = completed === NO_OPERATIONS && awaited.length === 1 && awaited[0] === operation;
    this.completed = isOnly ? awaited : appended(completed, operation);
  }

  note(extras: CallExtras): void {
    this.extras = Object.assign(this.extras ?? {}, extras);
  }
}

export class LiveOperation implements Operation {
  peer = NULL_PEER;
  worldPeer = NULL_PEER;
  tag = 0;
  mode: SendMode = "standard";
  buffered = false;
  type: Datatype | null = null;
  count = 0;
  bytes = 0;
  preview: Uint8Array = NO_BYTES;
  partner: LiveOperation | null = null;
  matchedNs = NEVER;
  completedNs = NEVER;
  cancelled = false;
  abandoned = false;
  collective: LiveCollective | null = null;
  arguments: CollectiveArguments | null = null;
  types: ReadonlyMap<number, Datatype> | null = null;
  /** The call that awaited it threw, so the program need not complete it. */
  lost = false;
  /** The program has used `await` on its request. */
  isAwaited = false;
  /** A receive that MPI_Mprobe or MPI_Improbe has posted. */
  isByProbe = false;
  /** MPI_Cancel on it, whether or not that succeeded. */
  cancelledBy: LiveCall | null = null;
  /** How far the run without buffering has got with it; only that simulation reads this. */
  simulated = 0;

  constructor(
    readonly id: number,
    /** Its id in the trace, which is unique only in its lane. */
    readonly op: number,
    readonly kind: OperationKind,
    /** Its row of `KINDS`. */
    readonly traits: KindTraits,
    readonly lane: Lane,
    readonly call: LiveCall,
    readonly comm: Communicator,
    readonly blocking: boolean,
  ) {}
}

export class LiveCollective implements Collective {
  readonly parts: LiveOperation[] = [];
  readonly byRank = new Map<number, LiveOperation>();
  /** Nodes of the causal order: one for the first `linked` arrivals, or for a scan, one for each prefix of the ranks. */
  readonly hubs: number[] = [];
  linked = 0;
  remoteLeader: number | undefined = undefined;
  counterpart: LiveCollective | undefined = undefined;
  /** The parts that the run without buffering has started. */
  simulated = 0;
  /** Parts that stand for all others like them, when a later arrival is checked. */
  readonly representatives: LiveOperation[] = [];

  constructor(
    readonly id: number,
    readonly comm: Communicator,
    readonly index: number,
    readonly series: Collective["series"],
    readonly members: readonly number[],
  ) {}
}

export class LiveLane implements LaneInfo {
  startNs = NEVER;
  exitNs = NEVER;
  failure: Failure | null = null;
  callCount = 0;
  call: LiveCall | null = null;
  lastCall: LiveCall | null = null;
  /** The number of calls that it is inside. */
  depth = 0;
  /** The highest operation id so far. */
  lastOp = -1;
  lastCollective: LiveOperation | null = null;
  /** The latest receive that a call refused as too short. */
  truncated: LiveOperation | null = null;
  mask: LaneState["mask"] = "released";
  /** On a rank's main lane: what its latest `threads` note said. */
  threads: { count: number; parked: Set<Lane> } | null = null;
  readonly operations = new OpenOperations<LiveOperation>();
  readonly regions: Region[] = [];
  /** Failed polls since it last communicated, by what they asked for. */
  readonly polls = new Map<string, LiveCall>();

  readonly rank: number;

  constructor(readonly lane: Lane) {
    this.rank = rankOf(lane);
  }
}
