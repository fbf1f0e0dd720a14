// Finds a rank's own stores to its window, by comparing the window with a copy at each call that can order them.
import type { Call } from "../core/calls";
import { type RankRun, run } from "../core/run";
import { copyRun } from "./protocol";

/** A watched window costs its size again in memory. */
const MAX_WATCHED_BYTES = 1 << 28;
/** A window is compared for this many bytes in all, and for CALL_BYTES more with each comparison. */
const ALLOWED_BYTES = 2 ** 32;
const CALL_BYTES = 1 << 17;
/** Changed bytes are looked for in blocks of this size, which are compared natively. */
const BLOCK_BYTES = 1 << 12;
const MAX_RANGES = 1 << 16;

/** An access orders nothing, so it needs no comparison of the whole window. */
export const ACCESS_CALLS = new WeakSet<Call>();

const watchesByRun = new WeakMap<RankRun, Set<StoreWatch>>();

/** MPI itself has written these bytes, for any window that holds them. */
export function excuseWrite(storage: Uint8Array, start: number, length: number): void {
  for (const watch of watchesByRun.get(run) ?? []) watch.excuse(storage, start, length);
}

export class StoreWatch {
  private readonly memory: Buffer;
  private readonly copy: Buffer;
  private readonly watches: Set<StoreWatch>;
  private allowedBytes = ALLOWED_BYTES;

  /** Whether stores to this memory can be told apart from those of other threads, and at a bearable cost. */
  static canWatch(memory: Uint8Array): boolean {
    return memory.length <= MAX_WATCHED_BYTES && !(memory.buffer instanceof SharedArrayBuffer);
  }

  /** A store is reported in whole elements of `unit` bytes. */
  constructor(
    private readonly handle: number,
    memory: Uint8Array,
    private readonly unit: number,
  ) {
    const watches = watchesByRun.get(run) ?? new Set();
    watchesByRun.set(run, watches.add(this));
    this.watches = watches;
    this.memory = Buffer.from(memory.buffer, memory.byteOffset, memory.length);
    this.copy = Buffer.from(memory);
    run.onEnter = (call) => {
      if (!ACCESS_CALLS.has(call)) for (const watch of watches) watch.compareAll();
    };
  }

  /** Records the stores to these bytes since they were last compared. */
  compare(from: number, to: number): void {
    const { memory, copy, unit } = this;
    if (!this.watches.has(this)) return;
    const [first, end] = [from - (from % unit), Math.min(memory.length, Math.ceil(to / unit) * unit)];
    if (first >= end || memory.compare(copy, first, end, first, end) === 0) return;
    const ranges: number[] = [];
    for (let block = first; block < end; block += BLOCK_BYTES) {
      const blockEnd = Math.min(end, block + BLOCK_BYTES);
      if (memory.compare(copy, block, blockEnd, block, blockEnd) === 0) continue;
      for (let at = block; at < blockEnd; at++) {
        if (memory[at] === copy[at]) continue;
        const element = at - (at % unit);
        if (ranges[ranges.length - 1] === element) ranges[ranges.length - 1] += unit;
        else ranges.push(element, element + unit);
        at = element + unit - 1;
      }
    }
    memory.copy(copy, first, first, end);
    run.recorder.note({ kind: "stores", win: this.handle, ranges: ranges.slice(0, 2 * MAX_RANGES) });
    if (ranges.length > 2 * MAX_RANGES) this.giveUp("once they lay in too many separate places");
  }

  excuse(storage: Uint8Array, start: number, length: number): void {
    const { memory } = this;
    if (storage.buffer !== memory.buffer) return;
    const at = storage.byteOffset + start - memory.byteOffset;
    const [from, to] = [Math.max(0, at), Math.min(memory.length, at + length)];
    if (from < to) copyRun(memory, from, this.copy, from, to - from);
  }

  stop(): void {
    this.watches.delete(this);
    if (this.watches.size === 0) run.onEnter = null;
  }

  private compareAll(): void {
    this.compare(0, this.memory.length);
    this.allowedBytes += CALL_BYTES - this.memory.length;
    if (this.allowedBytes < 0) this.giveUp("once comparing the window at every call took too long");
  }

  private giveUp(when: string): void {
    this.stop();
    run.recorder.note({ kind: "unchecked", what: `races with a rank's own stores to a large window, ${when}` });
  }
}
