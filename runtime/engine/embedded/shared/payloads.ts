import { BYTES, INLINE, INLINE_BYTES, PAYLOAD, WRITTEN } from "./cells";
import { Heap } from "./heap";
import { FIRST_UNPAGED, type Memory, PAGE_BYTES, PAGE_BYTES_PER_WORD, PAGES_START } from "./memory";

/** A longer payload is copied after its envelope has gone, so that the receiver can follow piece by piece. */
const PIECE_BYTES = 1 << 16;

/** Moves the bytes of messages into shared memory and out again. */
export class Payloads {
  private readonly heap: Heap;
  private readonly cells: Int32Array;
  private readonly cellBytes: Uint8Array;

  constructor(memory: Memory) {
    this.cells = memory.cells;
    this.cellBytes = memory.cellBytes;
    this.heap = Heap.of(memory);
  }

  /** Before the envelope is posted. True when `stream` must follow it. */
  store(cell: number, payload: Uint8Array): boolean {
    const { cells } = this;
    const bytes = payload.length;
    cells[cell + BYTES] = bytes;
    if (bytes > INLINE_BYTES && (bytes > PAGE_BYTES || cell >= FIRST_UNPAGED)) return this.storeInHeap(cell, payload);
    const at = bytes > INLINE_BYTES ? PAGES_START + cell * PAGE_BYTES_PER_WORD : 4 * (cell + INLINE);
    cells[cell + PAYLOAD] = at;
    this.cellBytes.set(payload, at);
    return false;
  }

  private storeInHeap(cell: number, payload: Uint8Array): boolean {
    const { cells } = this;
    const bytes = payload.length;
    const block = this.heap.allocate(bytes);
    const streamed = bytes > PIECE_BYTES;
    cells[cell + PAYLOAD] = ~block;
    cells[cell + WRITTEN] = streamed ? 0 : bytes;
    if (!streamed) this.heap.write(block, payload, 0, bytes);
    return streamed;
  }

  stream(cell: number, payload: Uint8Array): void {
    const { cells } = this;
    const block = ~cells[cell + PAYLOAD];
    for (let from = 0; from < payload.length; from += PIECE_BYTES) {
      const to = Math.min(from + PIECE_BYTES, payload.length);
      this.heap.write(block, payload, from, to);
      Atomics.store(cells, cell + WRITTEN, to);
      Atomics.notify(cells, cell + WRITTEN);
    }
  }

  /** Copies what fits and frees the payload. */
  load(cell: number, into: Uint8Array, spins: number): void {
    const { cells } = this;
    const at = cells[cell + PAYLOAD];
    const bytes = cells[cell + BYTES];
    const wanted = Math.min(bytes, into.length);
    if (at >= 0) into.set(this.cellBytes.subarray(at, at + wanted));
    else this.loadFromHeap(cell, into, wanted, spins);
  }

  /** The wait for a piece is short: a sender never halts while it streams. */
  private loadFromHeap(cell: number, into: Uint8Array, wanted: number, spins: number): void {
    const { cells } = this;
    const bytes = cells[cell + BYTES];
    const block = ~cells[cell + PAYLOAD];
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
