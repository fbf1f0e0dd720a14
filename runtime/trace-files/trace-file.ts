import { closeSync, openSync, realpathSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { LaunchError } from "../support/launch-error";

/** Keeps a program that never ends from filling the disk. */
const LIMIT_MIB = Number(process.env.RANKSCOPE_TRACE_MIB) || 16 * 1024;

const CAUSES: Record<string, string> = {
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file has reached the largest size allowed",
  ENOENT: "its folder does not exist",
  EACCES: "permission is denied",
  EISDIR: "it is a folder",
  EROFS: "the file system is read-only",
};

/** A trace on its way to disk. It takes the place of an older file only at `commit`. Failures are LaunchErrors. */
export class TraceFile {
  private readonly fd: number;
  private readonly target: string;
  private provisional: string | null;
  private size = 0;

  constructor(
    private readonly path: string,
    private readonly what = "the trace",
  ) {
    const existing = this.attempt(() => statSync(path, { throwIfNoEntry: false }));
    this.target = existing?.isFile() ? realpathSync(path) : path;
    // A pipe or a device is written as it is.
    this.provisional = existing && !existing.isFile() ? null : `${this.target}.${process.pid}.part`;
    this.fd = this.attempt(() => openSync(this.provisional ?? this.target, "w"));
  }

  write(bytes: Uint8Array): void {
    this.size += bytes.length;
    if (this.size > LIMIT_MIB * 2 ** 20) {
      throw this.failure(`it has reached the limit of ${LIMIT_MIB} MiB, which RANKSCOPE_TRACE_MIB sets`);
    }
    for (let at = 0; at < bytes.length; ) at += this.attempt(() => writeSync(this.fd, bytes, at));
  }

  commit(): void {
    const { provisional } = this;
    if (provisional) this.attempt(() => renameSync(provisional, this.target));
    this.provisional = null;
  }

  close(): void {
    closeSync(this.fd);
    if (this.provisional) rmSync(this.provisional, { force: true });
  }

  private attempt<T>(action: () => T): T {
    try {
      return action();
    } catch (error) {
      const { code = "", message } = error as NodeJS.ErrnoException;
      throw this.failure(CAUSES[code] ?? message);
    }
  }

  private failure(cause: string): LaunchError {
    return new LaunchError(`cannot write ${this.what} ${this.path}: ${cause}`);
  }
}
