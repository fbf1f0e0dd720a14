// What the model knows of files.
import type { Lane } from "../../trace/lane";
import type { Call, CommunicatorView, Datatype } from "../model/types";
import type { Extent } from "../races/byte-ranges";
import type { Clock, Point } from "../races/clocks";
import type { ShadowAccess } from "../races/shadow";

/** A file handle's view, mode and pointers after `call`. */
export interface FileState {
  readonly call: Call;
  readonly disp: number;
  readonly etype: Datatype;
  readonly filetype: Datatype;
  readonly atomic: boolean;
  readonly position: number;
  /** As this rank has last left it. */
  readonly sharedPosition: number;
}

/** A sync or close of a handle. Both are null until it comes. */
export interface Sync {
  call: Call | null;
  point: Point | null;
}

/** One rank's handle. */
export interface OpenFile {
  readonly view: CommunicatorView;
  readonly path: string;
  readonly modes: readonly string[];
  /** The last is the present one. Without history, it is the only one. */
  readonly states: FileState[];
  /** Its latest open or sync, and what its rank knew after it. */
  synced: { readonly call: Call; readonly clock: Clock };
  nextSync: Sync;
  /** By lane and `op`: its accesses whose requests are not complete. */
  readonly pending: Map<string, FileAccess>;
}

export interface FileAccess extends ShadowAccess {
  readonly file: OpenFile;
  readonly lane: Lane;
  readonly call: Call;
  readonly writes: boolean;
  readonly atomic: boolean;
  readonly etype: Datatype;
  /** Null where its offset is not known. */
  readonly extent: Extent | null;
  completedBy: Call | null;
  done: Point | null;
  /** The first sync of its handle after it was complete. */
  sync: Sync | null;
}

/** Whether only syncs can order the two. A read that has returned cannot be changed by what comes after it. */
export function needsSync(earlier: FileAccess, later: FileAccess): boolean {
  return earlier.writes && earlier.file !== later.file;
}
