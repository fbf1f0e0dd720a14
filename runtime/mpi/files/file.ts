// MPI-IO (MPI 4.1, chapter 14), in the "native" representation. Split and nonblocking collectives, other
// representations and info hints are missing.
import type { FileMode } from "../../trace/files";
import type { Buffer } from "../buffers/buffer";
import type { Intracomm } from "../communicators/intracomm";
import { DESCRIBE, Described, type Description, STATE } from "../core/described";
import type { Datatype } from "../datatypes/datatype";
import type { Request } from "../point-to-point/request";
import type { Status } from "../point-to-point/status";
import { access, startAccess } from "./data-access";
import { type FileState, fileOf } from "./file-state";
import type { Whence } from "./management";
import * as management from "./management";

/**
 * MPI_File: a file that the ranks of a communicator have opened together. One rank's write is certain to reach another
 * rank only after `sync`, a barrier and `sync` again, or in atomic mode.
 */
export class File extends Described {
  /** @internal */
  readonly [STATE]: FileState;

  /** @internal */
  constructor(state: FileState) {
    super();
    this[STATE] = state;
  }

  /**
   * MPI_File_open. Collective, with the same path and mode on all ranks. The mode has one of "rdonly", "wronly" and
   * "rdwr". "create" does not empty a file that exists; `setSize(0)` does.
   */
  static open(comm: Intracomm, path: string, ...mode: FileMode[]): File {
    return new File(management.open(comm, path, mode));
  }

  /** MPI_File_delete. One rank calls it, once the file is closed. */
  static delete(path: string): void {
    management.remove(path);
  }

  /** MPI_File_get_size: the length of the whole file, in bytes. */
  get size(): number {
    return management.size(fileOf(this));
  }

  /** MPI_File_get_position: this rank's file pointer, in etypes of the view. */
  get position(): number {
    return this[STATE].live("MPI_File_get_position").position;
  }

  /** MPI_File_get_atomicity. */
  get atomic(): boolean {
    return this[STATE].live("MPI_File_get_atomicity").atomic;
  }

  /** MPI_File_set_size: cuts the file off, or extends it. Collective. No file pointer moves. */
  setSize(bytes: number): void {
    management.setSize(fileOf(this), bytes);
  }

  /**
   * MPI_File_set_view: from `byteDispl` on, this rank sees only the data of `filetype`, repeated, and counts offsets in
   * `etype`. Collective; both file pointers go to 0. The first view is of BYTE from 0.
   */
  setView(byteDispl: number, etype: Datatype, filetype?: Datatype): void {
    management.setView(fileOf(this), byteDispl, etype, filetype);
  }

  /** MPI_File_set_atomicity: in atomic mode, each access happens whole and needs no `sync`. Collective. */
  setAtomicity(atomic: boolean): void {
    management.setAtomicity(fileOf(this), atomic);
  }

  /** MPI_File_seek: moves this rank's file pointer, in etypes of the view. */
  seek(offset: number, whence: Whence = "set"): void {
    management.seek(fileOf(this), offset, whence);
  }

  /** MPI_File_seek_shared: moves the shared file pointer. Collective. */
  seekShared(offset: number, whence: Whence = "set"): void {
    management.seekShared(fileOf(this), offset, whence);
  }

  /** MPI_File_sync: brings this rank's writes to the disk, and lets it see the others'. Collective, but no barrier. */
  sync(): void {
    management.sync(fileOf(this));
  }

  /** MPI_File_close. Collective; every request on the file must be complete. */
  close(): void {
    management.close(fileOf(this));
  }

  /** MPI_File_read: reads at this rank's file pointer, and moves it on. The status counts what was there to read. */
  read(buffer: Buffer): Status {
    return access(fileOf(this), "read", buffer);
  }

  /** MPI_File_write: writes at this rank's file pointer, and moves it on. */
  write(buffer: Buffer): Status {
    return access(fileOf(this), "write", buffer);
  }

  /** MPI_File_read_at: reads at `offset`, in etypes of the view. No file pointer moves. */
  readAt(offset: number, buffer: Buffer): Status {
    return access(fileOf(this), "readAt", buffer, offset);
  }

  /** MPI_File_write_at: writes at `offset`, in etypes of the view. No file pointer moves. */
  writeAt(offset: number, buffer: Buffer): Status {
    return access(fileOf(this), "writeAt", buffer, offset);
  }

  /** MPI_File_read_all: `read`, as a collective. */
  readAll(buffer: Buffer): Status {
    return access(fileOf(this), "readAll", buffer);
  }

  /** MPI_File_write_all: `write`, as a collective. */
  writeAll(buffer: Buffer): Status {
    return access(fileOf(this), "writeAll", buffer);
  }

  /** MPI_File_read_at_all: `readAt`, as a collective. */
  readAtAll(offset: number, buffer: Buffer): Status {
    return access(fileOf(this), "readAtAll", buffer, offset);
  }

  /** MPI_File_write_at_all: `writeAt`, as a collective. */
  writeAtAll(offset: number, buffer: Buffer): Status {
    return access(fileOf(this), "writeAtAll", buffer, offset);
  }

  /** MPI_File_read_shared: reads at the pointer that all ranks share, in whatever order they come. */
  readShared(buffer: Buffer): Status {
    return access(fileOf(this), "readShared", buffer);
  }

  /** MPI_File_write_shared: writes at the pointer that all ranks share, in whatever order they come. */
  writeShared(buffer: Buffer): Status {
    return access(fileOf(this), "writeShared", buffer);
  }

  /** MPI_File_read_ordered: reads at the shared pointer, in rank order. Collective. */
  readOrdered(buffer: Buffer): Status {
    return access(fileOf(this), "readOrdered", buffer);
  }

  /** MPI_File_write_ordered: writes at the shared pointer, in rank order. Collective. */
  writeOrdered(buffer: Buffer): Status {
    return access(fileOf(this), "writeOrdered", buffer);
  }

  /** MPI_File_iread: starts a `read`. The file pointer moves at once. */
  iread(buffer: Buffer): Request {
    return startAccess(fileOf(this), "iread", buffer);
  }

  /** MPI_File_iwrite: starts a `write`. The file pointer moves at once. */
  iwrite(buffer: Buffer): Request {
    return startAccess(fileOf(this), "iwrite", buffer);
  }

  /** MPI_File_iread_at: starts a `readAt`. */
  ireadAt(offset: number, buffer: Buffer): Request {
    return startAccess(fileOf(this), "ireadAt", buffer, offset);
  }

  /** MPI_File_iwrite_at: starts a `writeAt`. */
  iwriteAt(offset: number, buffer: Buffer): Request {
    return startAccess(fileOf(this), "iwriteAt", buffer, offset);
  }

  /** MPI_File_iread_shared: starts a `readShared`. */
  ireadShared(buffer: Buffer): Request {
    return startAccess(fileOf(this), "ireadShared", buffer);
  }

  /** MPI_File_iwrite_shared: starts a `writeShared`. */
  iwriteShared(buffer: Buffer): Request {
    return startAccess(fileOf(this), "iwriteShared", buffer);
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { disk, modes, position, atomic, view, isFreed } = this[STATE];
    return {
      summary: `File ${disk.path}, ${isFreed ? "closed" : modes.join(" ")}`,
      fields: { path: disk.path, modes, position, etype: view.etypeLabel, atomic, closed: isFreed },
    };
  }
}
