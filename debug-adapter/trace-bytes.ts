import { setTimeout as delay } from "node:timers/promises";
import type { RequestResult } from "./protocol";

/** What a longer run adds is dropped: the viewer then shows its beginning. */
const MAX_BYTES = 512 << 20;
const PIECE_BYTES = 4 << 20;
const NOTICE_MS = 200;
const FETCH_MS = 2000;

/** The current trace file, kept for a viewer. */
export class TraceBytes {
  private run = 0;
  private bytes = Buffer.alloc(0);
  private length = 0;
  /** How far a viewer has read; null while there is none. */
  private served: number | null = null;
  private notice: NodeJS.Timeout | null = null;

  constructor(private readonly notify: (run: number, length: number) => void) {}

  begin(): void {
    this.run++;
    this.length = 0;
    if (this.served !== null) this.served = 0;
  }

  add(piece: Uint8Array): void {
    if (this.length >= MAX_BYTES) return;
    const length = this.length + piece.length;
    if (length > this.bytes.length) this.bytes = Buffer.concat([this.bytes.subarray(0, this.length)], 2 * length);
    this.bytes.set(piece, this.length);
    this.length = length;
    this.notice ??= setTimeout(() => this.announce(), NOTICE_MS);
  }

  read(run: number, from: number): RequestResult<"rankscope/traceBytes"> {
    const offset = run === this.run && from > 0 ? Math.min(from, this.length) : 0;
    this.served = Math.min(this.length, offset + PIECE_BYTES);
    return { run: this.run, offset, base64: this.bytes.toString("base64", offset, this.served), length: this.length };
  }

  /** Gives a viewer that has been reading a moment to get the rest, before the session ends. */
  async fetched(): Promise<void> {
    this.announce();
    const deadline = performance.now() + FETCH_MS;
    while (this.served !== null && this.served < this.length && performance.now() < deadline) await delay(10);
  }

  private announce(): void {
    if (this.notice) clearTimeout(this.notice);
    this.notice = null;
    this.notify(this.run, this.length);
  }
}
