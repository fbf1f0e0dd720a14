import { closeSync, existsSync, openSync, realpathSync, renameSync, rmSync, statSync, writeSync } from "node:fs";
import { LaunchError } from "../support/launch-error";

/** Keeps a program that never ends from filling the disk. */
const LIMIT_MIB = Number(process.env.RANKSCOPE_TRACE_MIB) || 16 * 1024;

const TRACE = "the trace";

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
  private readonly isFile: boolean;
  private keptAt: string;
  private size = 0;

  constructor(
    private readonly path: string,
    private readonly what = TRACE,
  ) {
    const existing = this.attempt(() => statSync(path, { throwIfNoEntry: false }));
    this.target = existing?.isFile() ? realpathSync(path) : path;
    // A pipe or a device is written as it is.
    this.isFile = existing?.isFile() ?? true;
    this.provisional = this.isFile ? `${this.target}.${process.pid}.part` : null;
    this.keptAt = path;
    this.fd = this.attempt(() => openSync(this.provisional ?? this.target, "w"));
  }

  write(bytes: Uint8Array): void {
    try {
      if (this.size + bytes.length > LIMIT_MIB * 2 ** 20) {
        throw new Error(`it has reached the limit of ${LIMIT_MIB} MiB, which RANKSCOPE_TRACE_MIB sets`);
      }
      for (let at = 0; at < bytes.length; ) {
        const written = writeSync(this.fd, bytes, at);
        at += written;
        this.size += written;
      }
    } catch (error) {
      throw this.failure(error, this.keepPart());
    }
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
      throw this.failure(error);
    }
  }

  /** The start of a trace can be read. It never replaces an older file. Returns where it is. */
  private keepPart(): string | null {
    if (this.what !== TRACE || this.size === 0 || !this.isFile) return null;
    if (!this.provisional) return this.keptAt;
    this.keptAt = this.provisional;
    this.provisional = null;
    try {
      const name = existsSync(this.target) ? `${this.target}.partial.mpitrace` : this.target;
      renameSync(this.keptAt, name);
      this.keptAt = name;
    } catch {
      // On a full disk even renaming can fail. The file then keeps its provisional name.
    }
    return this.keptAt;
  }

  private failure(error: unknown, keptAt: string | null = null): LaunchError {
    const { code = "", message } = error as NodeJS.ErrnoException;
    const kept = keptAt ? `. The part that was written is in ${keptAt}, and can be read` : "";
    return new LaunchError(`cannot write ${this.what} ${this.path}: ${CAUSES[code] ?? message}${kept}`);
  }
}
