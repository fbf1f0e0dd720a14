// Reads a rank's `.calls` file, which may still be growing. ../core/log.c writes it.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { join } from "node:path";
import { TraceError } from "../../trace/records";

const HEADER_BYTES = 4096;
const RING_BYTES = 1 << 18;
const LOG_START = HEADER_BYTES + RING_BYTES;
const VERSION = 2;
const PIECE_BYTES = 1 << 15;

export function rankPath(folder: string, rank: number, suffix: string): string {
  return join(folder, `rank-${rank}.${suffix}`);
}

/** A time of day. */
export interface Moment {
  seconds: number;
  nanoseconds: number;
}

/** Undefined if there is no such file. A job can have more ranks than a process may open files, so none stays open. */
export function withFile<T>(path: string, use: (fd: number) => T): T | undefined {
  let fd: number;
  try {
    fd = openSync(path, "r");
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
  try {
    return use(fd);
  } finally {
    closeSync(fd);
  }
}

export function readAt(fd: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readSync(fd, bytes, 0, length, position));
}

export class CallsFile {
  /** When the rank's clock showed 0. Null until the rank has made an MPI call. */
  origin: Moment | null = null;
  /** Why the rank could not go on writing, as an `errno`, or 0. */
  errorNumber = 0;
  /** How many bytes of records it had at the last `refresh`, and how many of those have been read. */
  length = 0;
  position = 0;

  constructor(readonly path: string) {}

  refresh(): void {
    withFile(this.path, (fd) => {
      const header = readAt(fd, 0, 56);
      if (header.length < 56 || header.toString("latin1", 0, 8) !== "MPICALLS") return;
      const [version, , seconds, nanoseconds, written, errorNumber] = [1, 2, 3, 4, 5, 6].map((i) =>
        header.readDoubleLE(8 * i),
      );
      if (version !== VERSION) throw new TraceError(`${this.path} is from another version of Rankscope's tracer`);
      this.origin = { seconds, nanoseconds };
      this.errorNumber = errorNumber;
      const logged = fstatSync(fd).size - LOG_START;
      // A copy of a running job's file may have a header that is newer than its log.
      this.length = Math.max(this.position, logged, written - logged <= RING_BYTES ? written : 0);
    });
  }

  /** The next bytes, up to `length`. */
  read(): Buffer | null {
    const wanted = Math.min(PIECE_BYTES, this.length - this.position);
    if (!(wanted > 0)) return null;
    const piece = withFile(this.path, (fd) => {
      const logged = (): Buffer => readAt(fd, LOG_START + this.position, wanted);
      const first = logged();
      if (first.length > 0) return first;
      const at = this.position % RING_BYTES;
      const newest = readAt(fd, HEADER_BYTES + at, Math.min(wanted, RING_BYTES - at));
      // The rank writes over the ring only after it has copied that to the log.
      const second = logged();
      return second.length > 0 ? second : newest;
    });
    this.position += piece?.length ?? 0;
    return piece?.length ? piece : null;
  }
}
