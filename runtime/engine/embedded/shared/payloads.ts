import { BLOCK, BYTES, INLINE, INLINE_BYTES, WRITTEN } from "./cells";
import { Heap } from "./heap";
import type { Memory } from "./memory";

/** A longer payload is copied after its envelope has gone, so that the receiver can follow piece by piece. */
const PIECE_BYTES = 1 << 16;

/** Moves the bytes of messages into shared memory and out again. */
export class Payloads {
  private readonly heap: Heap;

  constructor(private readonly memory: Memory) {
    this.heap = new Heap(memory);
  }

  /** Before the envelope is posted. True when `stream` must follow it. */
  store(cell: number, payload: Uint8Array): boolean {
    const { cells, cellBytes } = this.memory;
    const bytes = payload.length;
    cells[cell + BYTES] = bytes;
    if (bytes <= INLINE_BYTES) {
      for (let i = 0, at = 4 * (cell + INLINE); i < bytes; i++) cellBytes[at + i] = payload[i];
      return false;
    }
    const block = this.heap.allocate(bytes);
    const streamed = bytes > PIECE_BYTES;
    cells[cell + BLOCK] = block;
    cells[cell + WRITTEN] = streamed ? 0 : bytes;
    if (!streamed) this.heap.write(block, payload, 0, bytes);
    return streamed;
  }

  stream(cell: number, payload: Uint8Array): void {
    const { cells } = this.memory;
    const block = cells[cell + BLOCK];
    for (let from = 0; from < payload.length; from += PIECE_BYTES) {
      const to = Math.min(from + PIECE_BYTES, payload.length);
      this.heap.write(block, payload, from, to);
      Atomics.store(cells, cell + WRITTEN, to);
      Atomics.notify(cells, cell + WRITTEN);
    }
  }

  /** Copies what fits and frees the payload. The wait for a piece is short: a sender never halts while it streams. */
  load(cell: number, into: Uint8Array, spins: number): void {
    const { cells, cellBytes } = this.memory;
    const bytes = cells[cell + BYTES];
    const wanted = Math.min(bytes, into.length);
    if (bytes <= INLINE_BYTES) {
      for (let i = 0, at = 4 * (cell + INLINE); i < wanted; i++) into[i] = cellBytes[at + i];
      return;
    }
    const block = cells[cell + BLOCK];
    for (let from = 0, idle = 0; from < bytes; ) {
      const written = Atomics.load(cells, cell + WRITTEN);
      if (written === from) {
        if (++idle > spins) Atomics.wait(cells, cell + WRITTEN, from);
        continue;
      }
      if (from < wanted) this.heap.read(block, into, from, Math.min(written, wanted));
      from = written;
      idle = 0;
    }
    this.heap.free(block, bytes);
  }
}
