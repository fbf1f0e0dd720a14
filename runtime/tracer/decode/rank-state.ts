// What the decoder knows of one rank: its library's constants, its handles, and the events that it has made so far.
import { FIRST_FREE_HANDLE } from "../../trace/basic-types";
import {
  ANY,
  BAD_HANDLE,
  type Note,
  NULL_HANDLE,
  NULL_PEER,
  ROOT_PEER,
  SELF_COMM,
  type Topology,
  WORLD_COMM,
} from "../../trace/events";
import type { Lane } from "../../trace/lane";
import type { RankNote } from "../../trace/rank-notes";
import type { RankEvent } from "../../trace-files/merge/rank-events";
import type { KnownCall } from "../call-names";
import { REDUCTIONS } from "../constants";
import type { Fields } from "./records";
import type { Stack } from "./source-lines";

/** A call that is under way. */
export interface Call {
  /** As the trace shows it. */
  name: string;
  /** Null for a call that the model lacks. */
  known: KnownCall | null;
  /** It neither communicates nor makes an object. */
  readonly isLocal: boolean;
  readonly returnsRequest: boolean;
  readonly fields: Fields;
  /** The first of its operation ids. */
  readonly op: number;
  readonly stack: Stack;
  /** Its communicator, window or file, or null if it has none. */
  comm: Comm | null;
  /** Runs when it has returned, if it has results. After an error, those are only statuses. */
  onResults: ((failed: boolean) => void) | null;
}

/** V8 keeps a function literal that is assigned to a property, and all that it refers to, until a full collection. */
export function setOnResults(call: Call, onResults: (failed: boolean) => void): void {
  call.onResults = onResults;
}

/** A communicator, or the one that a window or a file has to itself. */
export interface Comm {
  readonly id: number;
  /** World ranks. */
  readonly members: readonly number[];
  readonly remote: readonly number[] | null;
  readonly rank: number;
  topology?: Topology;
  /** How many communicators, and how many persistent collectives, have been made from it. */
  creations: number;
  persistents: number;
  /** The model does not know it: a call that it lacks has made it, or it reaches outside the job. */
  foreign?: boolean;
  /** For one that mpi4py has made for itself: the user's communicator. */
  standsFor?: Comm;
  /** Where a window's memory starts, if it has any. */
  address?: number;
  /** The pending operation of a file's split collective. */
  splitOp?: number;
}

export function newComm(
  id: number,
  members: readonly number[],
  remote: readonly number[] | null,
  worldRank: number,
): Comm {
  return { id, members, remote, rank: members.indexOf(worldRank), creations: 0, persistents: 0 };
}

export interface Datatype {
  readonly id: number;
  readonly size: number;
  readonly extent: number;
  readonly description: string;
  committed: boolean;
}

export interface Request {
  /** -1 while a persistent one is inactive. */
  op: number;
  readonly receives: boolean;
  /** Set where it may be neither freed nor cancelled while it is active: "a collective". */
  readonly mustFinish?: string;
  /** MPI_Request_get_status has shown that its operation is over. */
  isFinished?: boolean;
  /** For a persistent one: its handle in the trace, and how to record a start. */
  readonly persistent?: { id: number; start(op: number): void; use?: "awaited" | "started" };
}

/** The objects of one kind, by the library's handle. A library may hand out one handle several times. */
export class Handles<Item> {
  private readonly live = new Map<number, Item[]>();
  private readonly freed = new Map<number, Item>();

  add(handle: number, item: Item): void {
    const items = this.live.get(handle);
    if (items) items.push(item);
    else this.live.set(handle, [item]);
    this.freed.delete(handle);
  }

  /** A freed one too. */
  get(handle: number): Item | undefined {
    const items = this.live.get(handle);
    return items ? items[items.length - 1] : this.freed.get(handle);
  }

  get isEmpty(): boolean {
    return this.live.size === 0;
  }

  isLive(handle: number): boolean {
    return this.live.has(handle);
  }

  referencesTo(handle: number): number {
    return this.live.get(handle)?.length ?? 0;
  }

  isFreed(handle: number): boolean {
    return this.freed.has(handle);
  }

  /** Another thread may have been given the handle again by now, so the caller says which item it means. */
  free(handle: number, item: Item): void {
    const items = this.live.get(handle);
    if (!items?.includes(item)) return;
    items.splice(items.lastIndexOf(item), 1);
    if (items.length > 0) return;
    this.live.delete(handle);
    this.freed.set(handle, item);
  }
}

export interface JobFacts {
  ranks: number;
  /** Standard sends were made synchronous. */
  unbuffered: boolean;
}

export class RankState {
  events: RankEvent[] = [];
  /** Those of the record that is being decoded. */
  lane: Lane;
  timeNs = 0;

  /** By name without "MPI_". */
  constants: Readonly<Record<string, number>> = {};
  readonly comms = new Handles<Comm>();
  readonly windows = new Handles<Comm>();
  readonly files = new Handles<Comm>();
  readonly types = new Handles<Datatype>();
  /** The types that are the program's to commit and free. */
  readonly ownedTypes = new WeakSet<Datatype>();
  readonly groups = new Handles<{ id: number; members: readonly number[] }>();
  readonly reductions = new Handles<{ id: number }>();
  readonly requests = new Map<number, Request>();
  /** By receive: a byte that has changed between two calls, until the model can compare it with the message. */
  readonly doubtfulWrites = new Map<number, [at: number, value: number]>();
  /** The room for buffered sends. */
  attachedBytes = 0;
  /** What MPI_Mprobe has taken. */
  readonly messages = new Map<number, { op: number; comm: Comm }>();
  /** C handles, by their kind and their number in Fortran: "Comm 3". */
  readonly fortranHandles = new Map<string, number>();
  /** Counts the creations that stand outside their parent's order, by name. */
  readonly series = new Map<string, number>();

  private readonly reductionNames = new Map<number, string>();
  private handleCount = FIRST_FREE_HANDLE;

  constructor(
    readonly rank: number,
    readonly job: JobFacts,
  ) {
    this.lane = rank;
  }

  setConstants(constants: Record<string, number>): void {
    this.constants = constants;
    const everyone = Array.from({ length: this.job.ranks }, (_, rank) => rank);
    this.comms.add(constants.COMM_WORLD, newComm(WORLD_COMM, everyone, null, this.rank));
    this.comms.add(constants.COMM_SELF, newComm(SELF_COMM, [this.rank], null, this.rank));
    for (const name of REDUCTIONS) this.reductionNames.set(constants[name], `MPI_${name}`);
  }

  /** The note itself becomes the event, so it must be a new object. */
  note(note: Note | RankNote): void {
    const event = note as RankEvent;
    event.lane = this.lane;
    event.timeNs = this.timeNs;
    this.events.push(event);
  }

  invalid(rule: string, message: string): void {
    this.note({ kind: "invalid", rule, message });
  }

  newHandle(): number {
    return this.handleCount++;
  }

  /** A null or unknown handle gives one with no members, whose id says so. */
  commIn(table: Handles<Comm>, handle: number): Comm {
    const { COMM_NULL, WIN_NULL, FILE_NULL } = this.constants;
    const none = table === this.comms ? COMM_NULL : table === this.windows ? WIN_NULL : FILE_NULL;
    return table.get(handle) ?? newComm(handle === none ? NULL_HANDLE : BAD_HANDLE, [], null, this.rank);
  }

  /** A source, a destination or a root. */
  peer(value: number): number {
    if (value >= 0) return value;
    const { ANY_SOURCE, PROC_NULL, ROOT } = this.constants;
    if (value === ANY_SOURCE) return ANY;
    if (value === PROC_NULL) return NULL_PEER;
    if (value === ROOT) return ROOT_PEER;
    // It means nothing to the library, and must not be read as one of the trace's own values.
    return value === ROOT_PEER ? Math.min(ROOT, ROOT_PEER) - 1 : value;
  }

  tag(value: number): number {
    return value === this.constants.ANY_TAG ? ANY : value;
  }

  isPredefinedReduction(handle: number): boolean {
    return this.reductionNames.has(handle);
  }

  reductionName(handle: number): string {
    const name = this.reductionNames.get(handle);
    if (name) return name;
    if (!this.reductions.isLive(handle)) this.reportHandle("operation", this.reductions.isFreed(handle));
    return "a user operation";
  }

  /** World ranks. */
  groupMembers(handle: number): readonly number[] {
    const group = this.groups.get(handle);
    if (handle === this.constants.GROUP_NULL) this.invalid("invalid-handle", "the group is MPI_GROUP_NULL");
    else if (handle !== this.constants.GROUP_EMPTY && !this.groups.isLive(handle)) this.reportHandle("group", !!group);
    return group?.members ?? [];
  }

  reportHandle(what: string, isFreed: boolean): void {
    this.invalid(
      "invalid-handle",
      `the ${what} ${isFreed ? "has been freed" : "is none that an MPI call has returned"}`,
    );
  }

  /** A list argument, or null where the program's pointer leads nowhere. */
  listOf(list: number[] | null, what: string): number[] | null {
    if (!list) this.invalid("invalid-argument", `the array of ${what} is NULL or cannot be read`);
    return list;
  }
}
