import { EngineError } from "../../engine";
import { lock, unlock } from "./lock";
import { HEAP_BLOCKS, HEAP_FREE_LISTS, HEAP_LOCK, HEAP_TOP, type Memory } from "./memory";

const UNIT_BITS = 7;
export const UNIT_BYTES = 1 << UNIT_BITS;
const PAGE_BYTES = 1 << 16;
const SIZE_CLASSES = 24;
/** Below this, `set` wins; above, `fill`, which is the one copy that uses memcpy on shared memory. */
const FAST_COPY_BYTES = 1 << 14;

const heaps = new WeakMap<Memory, Heap>();

/** Shared room for payloads, in blocks whose sizes are powers of two. A block is named by its offset in units. */
export class Heap {
  bytes: Buffer;
  words: Int32Array;

  private constructor(private readonly memory: Memory) {
    this.bytes = Buffer.from(memory.buffers.heap.buffer);
    this.words = new Int32Array(this.bytes.buffer);
  }

  /** This thread's views of it last from job to job. */
  static of(memory: Memory): Heap {
    const heap = heaps.get(memory) ?? new Heap(memory);
    heaps.set(memory, heap);
    return heap;
  }

  allocate(bytes: number): number {
    const { control } = this.memory;
    const size = sizeClass(bytes);
    lock(control, HEAP_LOCK);
    try {
      let block = control[HEAP_FREE_LISTS + size] - 1;
      if (block >= 0) {
        this.reach(block * UNIT_BYTES + bytes);
        control[HEAP_FREE_LISTS + size] = this.words[block * (UNIT_BYTES / 4)];
      } else {
        block = control[HEAP_TOP];
        this.grow((block + (1 << size)) * UNIT_BYTES, bytes);
        control[HEAP_TOP] = block + (1 << size);
      }
      control[HEAP_BLOCKS]++;
      return block;
    } finally {
      unlock(control, HEAP_LOCK);
    }
  }

  free(block: number, bytes: number): void {
    const { control } = this.memory;
    this.reach(block * UNIT_BYTES + bytes);
    lock(control, HEAP_LOCK);
    if (--control[HEAP_BLOCKS] === 0) {
      // Starting afresh whenever the heap is empty undoes all fragmentation.
      control[HEAP_TOP] = 0;
      for (let size = 0; size < SIZE_CLASSES; size++) control[HEAP_FREE_LISTS + size] = 0;
    } else {
      const list = HEAP_FREE_LISTS + sizeClass(bytes);
      this.words[block * (UNIT_BYTES / 4)] = control[list];
      control[list] = block + 1;
    }
    unlock(control, HEAP_LOCK);
  }

  /** Copies bytes `from` to `to` of the payload into the same places of the block. */
  write(block: number, payload: Uint8Array, from: number, to: number): void {
    this.copyIn(block * UNIT_BYTES + from, to - from === payload.length ? payload : payload.subarray(from, to));
  }

  read(block: number, into: Uint8Array, from: number, to: number): void {
    this.reach(block * UNIT_BYTES + to);
    this.copyOut(block * UNIT_BYTES + from, to - from === into.length ? into : into.subarray(from, to));
  }

  /** `at` is a byte address that has been reached. */
  copyIn(at: number, payload: Uint8Array): void {
    if (payload.length < FAST_COPY_BYTES) this.bytes.set(payload, at);
    else this.bytes.fill(payload, at, at + payload.length);
  }

  /** Fills `into` from a byte address that has been reached. */
  copyOut(at: number, into: Uint8Array): void {
    const piece = new Uint8Array(this.bytes.buffer, at, into.length);
    if (piece.length < FAST_COPY_BYTES) into.set(piece);
    else Buffer.from(into.buffer, into.byteOffset, into.length).fill(piece);
  }

  /** Catches up with growth by other threads. */
  reach(end: number): void {
    if (end <= this.bytes.length) return;
    const { heap } = this.memory.buffers;
    heap.grow(0);
    this.bytes = Buffer.from(heap.buffer);
    this.words = new Int32Array(heap.buffer);
  }

  private grow(end: number, wanted: number): void {
    this.reach(end);
    if (end <= this.bytes.length) return;
    const needed = Math.ceil((end - this.bytes.length) / PAGE_BYTES);
    const ample = Math.min(1024, this.bytes.length / PAGE_BYTES);
    for (const pages of [Math.max(needed, ample), needed]) {
      try {
        this.memory.buffers.heap.grow(pages);
        this.reach(end);
        return;
      } catch {
        // Too much: try for less.
      }
    }
    throw new EngineError(
      "MPI_ERR_NO_MEM",
      `no room for a message of ${wanted} bytes: the messages under way may take up 4 GiB in all, or less under ulimit -v`,
    );
  }
}

function sizeClass(bytes: number): number {
  return Math.max(0, 32 - Math.clz32(bytes - 1) - UNIT_BITS);
}
