// The events of MPI-IO.
//
// An open file has a communicator of its own, under the file's handle: MPI_File_open records a `collective` on the
// parent and then, if it succeeds, a `comm` `of` "file" and `file`. Calls on the file give that handle as
// their communicator, and its collective calls are collectives on it. Those have the flow "none", since they need not
// synchronise, except MPI_File_set_size and MPI_File_preallocate, which have "all".
import type { TransferNote } from "./events";

export const FILE_MODES = [
  "rdonly",
  "wronly",
  "rdwr",
  "create",
  "excl",
  "append",
  "delete-on-close",
  "unique-open",
  "sequential",
] as const;
export type FileMode = (typeof FILE_MODES)[number];

export interface FileNote {
  kind: "file";
  handle: number;
  /** Absolute, with links resolved: two opens of one file have the same path. */
  path: string;
  modes: readonly FileMode[];
  /** The file's length when it was opened. */
  bytes?: number;
}

/** What a successful call has changed of a rank's open file. */
export interface FileStateNote {
  kind: "file-state";
  file: number;
  /** `disp` is in bytes; the types are handles. A new view sets both file pointers to 0. */
  view?: { disp: number; etype: number; filetype: number };
  atomic?: boolean;
  /** The individual and the shared file pointer, in etypes, where a seek or a short read has set them. */
  position?: number;
  sharedPosition?: number;
  /** MPI_File_sync or MPI_File_close. */
  synced?: boolean;
}

/**
 * The `transfer` of a read or a write. A collective one also has a `collective`, with another `op`. The begin of a
 * split collective is not `blocking`, and its end has a `complete`.
 */
export interface FileAccessNote extends TransferNote {
  what: "file-read" | "file-write";
  /** What the call asks for, even where a read meets the end of the file. */
  bytes: number;
  pointer: "explicit" | "individual" | "shared";
  /** Where it starts, in etypes of the view. Left out where it is not known, as a tracer's shared pointer is not. */
  offset?: number;
}

export type FileEvent = FileNote | FileStateNote;
