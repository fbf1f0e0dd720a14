// What the model knows of windows.
import type { Lane } from "../../trace/lane";
import type { Assertion, WindowNote } from "../../trace/windows";
import { type EpochKind, Epochs } from "../../trace/windows-epochs";
import type { Call, Communicator, CommunicatorView } from "../model/types";
import type { Extent, Ranges } from "../races/byte-ranges";
import { type Clock, type Point, type Release, Releases } from "../races/clocks";
import type { Shadow, ShadowAccess } from "../races/shadow";

export class Window {
  /** By rank in the window. */
  readonly parts: readonly Part[];
  /** By their number, the fences that some member has yet to call: the first member's call, and how many have come. */
  readonly fences = new Map<number, { call: Call; assertions: readonly Assertion[]; arrivals: number }>();
  /** Whether any of its locks so far was exclusive, and whether any asserted MPI_MODE_NOCHECK. */
  readonly seen = { exclusive: false, nocheck: false };
  /** In shared memory, what ranks have published by MPI_Win_sync. */
  readonly synced = new Releases();

  constructor(readonly comm: Communicator) {
    this.parts = comm.members.map((_, rank) => new Part(this, rank));
  }

  partOf(worldRank: number): Part | undefined {
    return this.parts[this.comm.positions.get(worldRank) ?? -1];
  }
}

/** One rank's side of a window: as an origin, and as a target. */
export class Part {
  /** Null until the rank has made the window. */
  note: WindowNote | null = null;

  readonly rules: Epochs<Call>;
  /** Its epochs, from the call that opens them until the one that closes them has returned. */
  open: Epoch[] = [];
  fences = 0;
  /** Its latest synchronisation call, or the one that made the window. */
  lastSync: Call | null = null;
  /** Its first store since then. */
  firstStore: Access | null = null;
  /** Its latest call that broke the rules of epochs. */
  brokenBy: Call | null = null;
  /** By the rank that completes them: its accesses that are not complete there. */
  readonly incomplete = new Map<Part, Access[]>();

  shadow: Shadow<Access> | null = null;
  /** Accesses to it that cannot be judged before its `window` note or its MPI_Win_post. */
  deferred: Access[] = [];
  /** Its latest exposure epoch. */
  lastPost: Epoch | null = null;
  /** The open lock epochs that have it as a target. */
  readonly lockers = new Set<Epoch>();
  /** The latest closed lock epoch of each origin and kind. */
  readonly pastLockers = new Map<string, Epoch>();
  readonly exclusiveUnlocks = new Releases();
  readonly sharedUnlocks = new Releases();
  /** By origin: its own posts, or that origin's starts, which the other has yet to match. */
  readonly unmatched = new Map<Part, Epoch[]>();
  /** The starts of the updates that may set a flag, for which its rank polls its memory. */
  readonly flags = new Releases();
  /** The starts of atomic updates: of all, by the first byte of those to one element, and of the others. */
  readonly updates = { all: new Releases(), byElement: new Map<number, Releases>(), wide: new Releases() };

  constructor(
    readonly window: Window,
    readonly rank: number,
  ) {
    this.rules = new Epochs(window.comm.members);
  }

  get worldRank(): number {
    return this.window.comm.members[this.rank];
  }

  get view(): CommunicatorView | undefined {
    return this.window.comm.views.get(this.worldRank);
  }
}

export interface Epoch {
  /** "post" is an exposure epoch; a "fence" is one of both kinds. */
  readonly kind: EpochKind | "post";
  readonly part: Part;
  /** The targets, or for "post" the origins. */
  readonly peers: readonly Part[];
  readonly exclusive: boolean;
  readonly assertions: readonly Assertion[];
  readonly openedBy: Call;
  closedBy: Call | null;
  /** How many accesses its rank has made in it. */
  accesses: number;
  /** For "fence": its number among the window's. */
  readonly index: number;
  /** For "start" and "post", by peer: the matching epoch, once there is one. */
  readonly partners: Map<Part, Epoch>;
  readonly opened: Release;
  closed: Release | null;
  /** For "post": the writes that its closing completes. */
  readonly exposed: Access[];
}

/** A rank's own "store", and an access's "buffer" that lies in the window, touch the rank's own part. */
export type AccessKind = "put" | "get" | "accumulate" | "store" | "buffer";

export interface Access extends ShadowAccess {
  readonly kind: AccessKind;
  readonly lane: Lane;
  /** For a store, the rank's next MPI call. */
  readonly call: Call;
  readonly origin: Part;
  readonly target: Part;
  /** The epoch that covers it. A store or a buffer has one only while its rank has locked its own part. */
  readonly epoch: Epoch | null;
  readonly writes: boolean;
  /** It returns data, and so is complete at the target once it is at the origin. */
  readonly fetches: boolean;
  readonly reduction: string | null;
  /** Its `op`, or -1. */
  readonly op: number;
  readonly hasRequest: boolean;
  /** For a buffer: the rank that its access goes to. */
  readonly disp: number;
  /** A store has ranges of its own. The `base` of the others is set once the target's unit is known. */
  readonly extent: Extent | Ranges;
  /** For a store: the call after which it came, at the earliest. */
  readonly after: Call | null;
  /** What its lane knew at its start, and for a put the first bytes of its data. Null once it has been judged. */
  clock: Clock | null;
  preview: Uint8Array | null;
  series: string;
  /** Those of its buffers that lie in its own rank's part, as accesses to that. */
  inWindow: readonly Access[] | null;
  /** The call that has given its buffers back. */
  releasedBy: Call | null;
  /** The call that has completed it at the target, and from when that holds. */
  completedBy: Call | null;
  done: Point | null;
}

/** Once a rank has got away with breaking the rules of epochs, what it does next says little. */
export function isBroken({ brokenBy }: Part): boolean {
  return brokenBy !== null && !brokenBy.extras?.error;
}

export function isLock({ kind }: Epoch): boolean {
  return kind === "lock" || kind === "lock-all";
}

/** Whether the locks of two epochs on one target exclude each other. */
export function excludes(a: Epoch | null, b: Epoch | null): boolean {
  return a !== null && b !== null && a.part !== b.part && isLock(a) && isLock(b) && (a.exclusive || b.exclusive);
}

/** Whether the epoch really takes its locks. */
export function takesLock(epoch: Epoch): boolean {
  return isLock(epoch) && !epoch.assertions.includes("nocheck");
}
