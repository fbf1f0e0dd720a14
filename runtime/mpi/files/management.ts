// The calls that open, close and change a file, as opposed to reading and writing it.
import { FILE_MODES, type FileMode } from "../../trace/files";
import { between, flag, integer, oneOf, text, WHOLE } from "../core/arguments";
import { type Call, communicating, local, traced, tracedOn } from "../core/calls";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { OwnComm, tracedOnParent } from "../windows/own-comm";
import { canonicalPath, DiskFile, deleteFile, diskError, problemOf } from "./disk";
import { FileState } from "./file-state";
import { View } from "./view";

const OPEN = communicating("open", "MPI_File_open");
const CLOSE = communicating("close", "MPI_File_close");
const DELETE = communicating("delete", "MPI_File_delete");
const SET_SIZE = communicating("setSize", "MPI_File_set_size");
const SET_VIEW = communicating("setView", "MPI_File_set_view");
const SET_ATOMICITY = communicating("setAtomicity", "MPI_File_set_atomicity");
const SYNC = communicating("sync", "MPI_File_sync");
const GET_SIZE = local("size", "MPI_File_get_size");
const SEEK = local("seek", "MPI_File_seek");
const SEEK_SHARED = communicating("seekShared", "MPI_File_seek_shared");

const NO_PROBLEM = -1;
const WHENCES = ["set", "cur", "end"] as const;
/** Where a seek counts from: the start of the view, the pointer, or the end of the file. */
export type Whence = (typeof WHENCES)[number];

function badMode(problem: string, help?: string): MPIError {
  return mpiError("MPI_ERR_AMODE", problem, { rule: "invalid-argument", help });
}

function modesOf(given: readonly unknown[]): FileMode[] {
  const unknown = given.findIndex((mode) => !FILE_MODES.includes(mode as FileMode));
  if (unknown >= 0) {
    const help = `the modes are ${FILE_MODES.map((mode) => `"${mode}"`).join(", ")}, each an argument of its own.`;
    throw badMode(`${JSON.stringify(String(given[unknown]))} is not a mode`, help);
  }
  const modes = FILE_MODES.filter((mode) => given.includes(mode));
  const has = (mode: FileMode): boolean => modes.includes(mode);
  if (Number(has("rdonly")) + Number(has("wronly")) + Number(has("rdwr")) !== 1) {
    const help = 'for example, File.open(comm, path, "wronly", "create").';
    throw badMode('the mode must have exactly one of "rdonly", "wronly" and "rdwr"', help);
  }
  if (has("rdonly") && (has("create") || has("excl"))) {
    throw badMode('"rdonly" cannot go with "create" or "excl"', 'open the file with "rdwr".');
  }
  if (has("rdwr") && has("sequential")) throw badMode('"rdwr" cannot go with "sequential"');
  return modes;
}

/** Has the ranks for which `takesPart` holds do `action`. If it fails on any, all throw the same error. */
function together(comm: OwnComm, verb: string, path: string, takesPart: boolean, action: () => void): void {
  let cause: unknown;
  try {
    if (takesPart) action();
  } catch (error) {
    cause = error;
  }
  const problems = comm.allgather([cause === undefined ? NO_PROBLEM : problemOf(cause)]);
  const failed = problems.find(([problem]) => problem !== NO_PROBLEM);
  if (failed) throw diskError(failed[0], verb, path, cause);
}

export function open(comm: unknown, givenPath: unknown, givenModes: readonly unknown[]): FileState {
  return tracedOnParent(OPEN, comm, (parent) => {
    const path = canonicalPath(text(givenPath, "path"));
    const modes = modesOf(givenModes);
    const own = new OwnComm(parent, OPEN, { path, mode: modes.join(" ") });
    let disk: DiskFile | undefined;
    try {
      // One rank creates the file, so that "excl" fails only if it was there before.
      for (const isFirst of [true, false]) {
        together(own, "open", path, (own.rank === 0) === isFirst, () => {
          disk = new DiskFile(path, modes, isFirst);
        });
      }
    } catch (error) {
      disk?.close();
      own.free();
      throw error;
    }
    const bytes = (disk as DiskFile).size;
    const file = new FileState(own, disk as DiskFile, modes, modes.includes("append") ? bytes : 0);
    own.record("file");
    run.recorder.note({ kind: "file", handle: file.handle, path, modes, bytes });
    own.barrier();
    return file;
  });
}

export function remove(path: unknown): void {
  traced(DELETE, () => deleteFile(text(path, "path")));
}

export function close(file: FileState): void {
  tracedOn(CLOSE, file.handle, (site) => {
    const { comm, disk, modes, endpoint } = file.live();
    const fingerprint = comm.begin(CLOSE, { flow: "none" });
    file.note({ synced: true });
    comm.barrier(fingerprint);
    file.release(site);
    endpoint.close();
    try {
      disk.close();
      if (modes.includes("delete-on-close") && comm.rank === 0) deleteFile(disk.path);
    } finally {
      if (modes.includes("delete-on-close")) comm.barrier(fingerprint);
      comm.free();
    }
  });
}

export function checkWritable({ modes }: FileState): void {
  if (!modes.includes("rdonly")) return;
  const help = 'open it with "wronly" or "rdwr".';
  throw mpiError("MPI_ERR_READ_ONLY", "the file is open for reading only", { rule: "invalid-argument", help });
}

/** Throws for a call that needs to choose its place in the file. */
export function checkSeekable({ modes }: FileState, call: Call): void {
  if (!modes.includes("sequential")) return;
  throw mpiError("MPI_ERR_UNSUPPORTED_OPERATION", `${call.name} is called on a "sequential" file`, {
    rule: "invalid-argument",
    help: "such a file is read and written only through the shared file pointer.",
  });
}

export function size(file: FileState): number {
  return tracedOn(GET_SIZE, file.handle, () => file.live().disk.size);
}

export function setSize(file: FileState, given: unknown): void {
  tracedOn(SET_SIZE, file.handle, () => {
    const { comm, disk } = file.live();
    const size = integer(given, "bytes", between(0));
    checkWritable(file);
    checkSeekable(file, SET_SIZE);
    comm.barrier(comm.begin(SET_SIZE, { flow: "all", same: { size } }));
    together(comm, "resize", disk.path, comm.rank === 0, () => disk.resize(size));
  });
}

export function setView(file: FileState, byteDispl: unknown, etype: unknown, filetype: unknown): void {
  tracedOn(SET_VIEW, file.handle, () => {
    const view = View.of(byteDispl, etype, filetype, !file.live().modes.includes("rdonly"));
    const recorded = { disp: view.disp, etype: traceHandle(view.etype), filetype: traceHandle(view.filetype) };
    file.moveShared(file.comm.begin(SET_VIEW, { flow: "none", same: { "etype extent": view.etype.extent } }), () => 0);
    file.view = view;
    file.position = 0;
    file.note({ view: recorded });
  });
}

export function setAtomicity(file: FileState, given: unknown): void {
  tracedOn(SET_ATOMICITY, file.handle, () => {
    const { comm } = file.live();
    const atomic = flag(given, "atomic");
    comm.barrier(comm.begin(SET_ATOMICITY, { flow: "none", same: { atomic } }));
    file.atomic = atomic;
    file.note({ atomic });
  });
}

export function sync(file: FileState): void {
  tracedOn(SYNC, file.handle, () => {
    const { comm, disk, modes } = file.live();
    comm.barrier(comm.begin(SYNC, { flow: "none" }));
    if (!modes.includes("rdonly")) disk.sync();
    file.note({ synced: true });
  });
}

function seekFrom(file: FileState, position: number, offset: number, whence: Whence): number {
  if (whence === "set") return offset;
  return offset + (whence === "cur" ? position : file.view.offsetAt(file.disk.size));
}

function checkPosition(position: number): number {
  if (position >= 0) return position;
  throw mpiError("MPI_ERR_ARG", `the seek leads to offset ${position}, before the start of the view`);
}

export function seek(file: FileState, offset: unknown, whence: unknown): void {
  tracedOn(SEEK, file.handle, () => {
    checkSeekable(file.live(), SEEK);
    const to = seekFrom(file, file.position, integer(offset, "offset", WHOLE), oneOf(whence, "whence", WHENCES));
    file.position = checkPosition(to);
    file.note({ position: to });
  });
}

export function seekShared(file: FileState, givenOffset: unknown, givenWhence: unknown): void {
  tracedOn(SEEK_SHARED, file.handle, () => {
    checkSeekable(file.live(), SEEK_SHARED);
    const [offset, whence] = [integer(givenOffset, "offset", WHOLE), oneOf(givenWhence, "whence", WHENCES)];
    const fingerprint = file.comm.begin(SEEK_SHARED, { flow: "none", same: { offset, whence } });
    const [, to] = file.moveShared(fingerprint, (position) => seekFrom(file, position, offset, whence));
    file.note({ sharedPosition: checkPosition(to) });
  });
}
