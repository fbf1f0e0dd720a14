import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import type { CustomEvents, RequestResult } from "./protocol";
import { RequestError } from "./request-error";

/** What a longer run adds is dropped, with a warning. */
const MAX_BYTES = 512 << 20;
const PIECE_BYTES = 4 << 20;
const NOTICE_MS = 200;
/** A client that has read nothing for this long is not waited for. */
const FETCH_MS = 10_000;

/** The current run's trace, kept for the client. It is in a file of the parent process, so it survives a crash. */
export class TraceBytes {
  private run = 0;
  private replays: number | undefined;
  private length = 0;
  private isCut = false;
  /** How far the client has read; null for one that does not read traces. */
  private served: number | null = null;
  private servedAtMs = 0;
  private notice: NodeJS.Timeout | null = null;

  constructor(
    private readonly fd: number,
    private readonly notify: (body: CustomEvents["rankscope/trace"]) => void,
    private readonly warn: (problem: string) => void,
  ) {}

  /** The client will read the trace, though it has not asked yet. */
  expectReader(): void {
    this.served ??= 0;
  }

  /** With `isReplay`, the new run repeats the current one. */
  begin(isReplay = false): void {
    this.replays = isReplay ? this.run : undefined;
    this.run++;
    if (this.length > 0) ftruncateSync(this.fd);
    this.length = 0;
    this.isCut = false;
    if (this.served !== null) this.served = 0;
  }

  /** Takes over what a process that has died left in the file. */
  recover(run: number): void {
    this.run = run;
    this.length = fstatSync(this.fd).size;
  }

  add(piece: Uint8Array): void {
    if (this.isCut) return;
    try {
      if (this.length >= MAX_BYTES) throw new Error(`it has reached ${MAX_BYTES >> 20} MiB`);
      for (let done = 0; done < piece.length; ) {
        const written = writeSync(this.fd, piece, done, piece.length - done, this.length);
        done += written;
        this.length += written;
      }
    } catch (error) {
      this.isCut = true;
      this.warn(`the viewer's copy of the trace ends here (${(error as Error).message}); "saveTrace" keeps all of it`);
    }
    this.notice ??= setTimeout(() => this.announce(), NOTICE_MS);
  }

  read(run: number, from: number): RequestResult<"rankscope/traceBytes"> {
    const offset = run === this.run && from > 0 ? Math.min(from, this.length) : 0;
    const piece = this.pieceAt(offset);
    this.served = offset + piece.length;
    this.servedAtMs = performance.now();
    return { run: this.run, offset, base64: piece.toString("base64"), length: this.length };
  }

  *pieces(): Generator<Uint8Array> {
    for (let offset = 0; offset < this.length; offset += PIECE_BYTES) yield this.pieceAt(offset);
  }

  save(path: string): RequestResult<"rankscope/saveTrace"> {
    if (this.length === 0) throw new RequestError("There is no trace yet.");
    try {
      const fd = openSync(path, "w");
      try {
        for (const piece of this.pieces()) for (let done = 0; done < piece.length; ) done += writeSync(fd, piece, done);
      } finally {
        closeSync(fd);
      }
    } catch (error) {
      throw new RequestError(`Cannot save the trace: ${(error as Error).message}`);
    }
    return { bytes: this.length };
  }

  /** Resolves when a client that reads traces has all of this one, or has not read for `timeoutMs`. */
  async fetched(timeoutMs = FETCH_MS): Promise<void> {
    this.announce();
    const sinceMs = performance.now();
    const isIdle = (): boolean => performance.now() - Math.max(sinceMs, this.servedAtMs) > timeoutMs;
    while (this.served !== null && this.served < this.length && !isIdle()) await delay(5);
  }

  private pieceAt(offset: number): Buffer {
    const piece = Buffer.allocUnsafe(Math.min(PIECE_BYTES, this.length - offset));
    return piece.subarray(0, readSync(this.fd, piece, 0, piece.length, offset));
  }

  private announce(): void {
    if (this.notice) clearTimeout(this.notice);
    this.notice = null;
    this.notify({ run: this.run, length: this.length, replays: this.replays });
  }
}
