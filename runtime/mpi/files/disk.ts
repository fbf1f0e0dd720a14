// The file system's calls, with their errors in MPI's classes.
import * as fs from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { FileMode } from "../../trace/files";
import { type ErrorClass, type MPIError, mpiError } from "../core/errors";
import { type RankRun, run } from "../core/run";
import { saveBeforeChange } from "./journal";

interface Problem {
  readonly codes: readonly string[];
  readonly errorClass: ErrorClass;
  readonly text: string;
  /** Left out where the fault does not lie in the program's arguments. */
  readonly help?: string;
}

const PROBLEMS: readonly Problem[] = [
  { codes: [], errorClass: "MPI_ERR_IO", text: "the system reports an error" },
  {
    codes: ["ENOENT"],
    errorClass: "MPI_ERR_NO_SUCH_FILE",
    text: "it or its folder does not exist",
    help: 'check the path, which counts from the working folder; to make a new file, open it with "create".',
  },
  {
    codes: ["EEXIST"],
    errorClass: "MPI_ERR_FILE_EXISTS",
    text: "it exists already",
    help: 'leave out "excl", or delete the file first.',
  },
  {
    codes: ["EISDIR", "ENOTDIR", "ENAMETOOLONG", "ELOOP", "ERR_INVALID_ARG_VALUE"],
    errorClass: "MPI_ERR_BAD_FILE",
    text: "the path does not name a file",
    help: "pass the path of a file, not of a folder.",
  },
  { codes: ["EACCES", "EPERM"], errorClass: "MPI_ERR_ACCESS", text: "permission is denied" },
  { codes: ["EROFS"], errorClass: "MPI_ERR_READ_ONLY", text: "its file system is read-only" },
  { codes: ["ENOSPC", "EFBIG"], errorClass: "MPI_ERR_NO_SPACE", text: "there is no space left for it" },
  { codes: ["EDQUOT"], errorClass: "MPI_ERR_QUOTA", text: "the disk quota is used up" },
  { codes: ["EBUSY", "ETXTBSY"], errorClass: "MPI_ERR_FILE_IN_USE", text: "another program is using it" },
];

/** A number for an error of the system or of this module, which ranks can tell each other. */
export function problemOf(error: unknown): number {
  const { code = "", errorClass } = error as { code?: string; errorClass?: string };
  const known = PROBLEMS.findIndex((problem) => problem.errorClass === errorClass || problem.codes.includes(code));
  return Math.max(0, known);
}

export function diskError(problem: number, verb: string, path: string, cause?: unknown): MPIError {
  const { errorClass, text, help } = PROBLEMS[problem];
  const reason = problem === 0 && cause instanceof Error ? cause.message : text;
  const rule = help ? "invalid-argument" : "rank-failed";
  return mpiError(errorClass, `cannot ${verb} ${path}: ${reason}`, { rule, help });
}

function onDisk<T>(verb: string, path: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw diskError(problemOf(error), verb, path, error);
  }
}

/** Absolute, and with links resolved as far as the path exists. */
export function canonicalPath(given: string): string {
  const path = resolve(given);
  try {
    return fs.realpathSync(path);
  } catch {
    return dirname(path) === path ? path : join(canonicalPath(dirname(path)), basename(path));
  }
}

export function deleteFile(path: string): void {
  onDisk("delete", path, () => {
    saveBeforeChange(canonicalPath(path));
    fs.unlinkSync(path);
  });
}

/** A worker outlives its runs, and closes what an earlier one has left open. */
const openFiles = new Map<DiskFile, RankRun>();

export class DiskFile {
  private readonly descriptor: number;

  /** Throws the system's own error. Only the rank that `creates` passes on "create" and "excl". */
  constructor(
    readonly path: string,
    modes: readonly FileMode[],
    creates: boolean,
  ) {
    for (const [file, owner] of openFiles) if (owner !== run) file.close();
    const { O_RDONLY, O_WRONLY, O_RDWR, O_CREAT, O_EXCL } = fs.constants;
    let flags = modes.includes("rdonly") ? O_RDONLY : modes.includes("wronly") ? O_WRONLY : O_RDWR;
    if (creates && flags !== O_RDONLY) saveBeforeChange(path);
    if (creates && modes.includes("create")) flags |= O_CREAT | (modes.includes("excl") ? O_EXCL : 0);
    this.descriptor = fs.openSync(path, flags);
    openFiles.set(this, run);
    if (fs.fstatSync(this.descriptor).isDirectory()) {
      this.close();
      throw Object.assign(new Error("it is a folder"), { code: "EISDIR" });
    }
  }

  get size(): number {
    return onDisk("measure", this.path, () => fs.fstatSync(this.descriptor).size);
  }

  /** The number of bytes read, which is less than asked for only at the end of the file. */
  read(into: Uint8Array, position: number): number {
    return onDisk("read", this.path, () => {
      let done = 0;
      for (let got = 1; done < into.length && got > 0; done += got) {
        got = fs.readSync(this.descriptor, into, done, into.length - done, position + done);
      }
      return done;
    });
  }

  write(bytes: Uint8Array, position: number): void {
    onDisk("write to", this.path, () => {
      for (let done = 0; done < bytes.length; ) {
        done += fs.writeSync(this.descriptor, bytes, done, bytes.length - done, position + done);
      }
    });
  }

  resize(bytes: number): void {
    onDisk("resize", this.path, () => fs.ftruncateSync(this.descriptor, bytes));
  }

  sync(): void {
    // A device has nothing to flush, and refuses.
    onDisk("write to", this.path, () => fs.fstatSync(this.descriptor).isFile() && fs.fsyncSync(this.descriptor));
  }

  close(): void {
    if (openFiles.delete(this)) onDisk("close", this.path, () => fs.closeSync(this.descriptor));
  }
}
