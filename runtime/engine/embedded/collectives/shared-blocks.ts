// The heap blocks in which the members of a collective exchange their data. The first member to come allocates the block,
// the others find it in a hash table, and the last to leave frees it.
import { mix } from "../hash";
import { Heap, UNIT_BYTES } from "../shared/heap";
import { lock, unlock } from "../shared/lock";
import { EXCHANGE_TABLE, EXCHANGE_TABLE_WORDS, type Memory } from "../shared/memory";
import type { Route } from "./schedule";

// A block's header, in words. A block is named by the index of its first word.
/** The next block in the bucket, plus 1. */
const NEXT = 0;
const CONTEXT = 1;
const EPOCH = 2;
const TAG = 3;
const SHAPE = 4;
const BYTES = 5;
/** The latest time in the trace at which a member has joined: nanoseconds, as two words. */
const JOIN_TIME = 6;
// Counts of members.
export const JOINED = 8;
export const WRITTEN = 9;
const LEFT = 10;
// Counts of a reduction's chunks.
export const CHUNKS_TAKEN = 11;
export const CHUNKS_DONE = 12;
const HEADER_WORDS = 13;

/** A bucket is a lock and the first block, plus 1. */
const BUCKETS = EXCHANGE_TABLE_WORDS / 2;
const WORD_RANGE = 2 ** 32;

export class SharedBlocks {
  readonly heap: Heap;

  constructor(readonly memory: Memory) {
    this.heap = Heap.of(memory);
  }

  /** The block of this collective, with room for `bytes`. Members that differ in `shape` or `bytes` get different ones. */
  join({ context, epoch, tag, peers }: Route, shape: number, bytes: number, timeNs: number): number {
    const { heap } = this;
    const { control } = this.memory;
    const bucket = EXCHANGE_TABLE + 2 * (mix(epoch, tag) & (BUCKETS - 1));
    lock(control, bucket);
    try {
      let previous = -1;
      let block = control[bucket + 1] - 1;
      for (; block >= 0; previous = block, block = heap.words[block + NEXT] - 1) {
        heap.reach(4 * (block + HEADER_WORDS));
        const { words } = heap;
        const sameCall =
          words[block + EPOCH] === epoch && words[block + TAG] === tag && words[block + CONTEXT] === context;
        if (sameCall && words[block + SHAPE] === shape && words[block + BYTES] === bytes) break;
      }
      if (block < 0) {
        block = this.allocate(context, epoch, tag, shape, bytes);
        this.link(bucket, previous, block + 1);
      }
      heap.reach(dataOf(block) + bytes);
      const { words } = heap;
      if (timeNs > this.joinTime(block)) {
        words[block + JOIN_TIME] = Math.ceil(timeNs) % WORD_RANGE;
        words[block + JOIN_TIME + 1] = Math.ceil(timeNs) / WORD_RANGE;
      }
      if (Atomics.add(words, block + JOINED, 1) === peers.length - 1) this.link(bucket, previous, words[block + NEXT]);
      return block;
    } finally {
      unlock(control, bucket);
    }
  }

  joinTime(block: number): number {
    const { words } = this.heap;
    return words[block + JOIN_TIME + 1] * WORD_RANGE + (words[block + JOIN_TIME] >>> 0);
  }

  /** If a member dies before it has joined, the block stays until the job ends. */
  leave(block: number, members: number): void {
    const { heap } = this;
    if (Atomics.add(heap.words, block + LEFT, 1) < members - 1) return;
    heap.free((4 * block) / UNIT_BYTES, UNIT_BYTES + heap.words[block + BYTES]);
  }

  private allocate(context: number, epoch: number, tag: number, shape: number, bytes: number): number {
    const block = (this.heap.allocate(UNIT_BYTES + bytes) * UNIT_BYTES) / 4;
    const { words } = this.heap;
    for (let word = 0; word < HEADER_WORDS; word++) words[block + word] = 0;
    words[block + CONTEXT] = context;
    words[block + EPOCH] = epoch;
    words[block + TAG] = tag;
    words[block + SHAPE] = shape;
    words[block + BYTES] = bytes;
    return block;
  }

  private link(bucket: number, previous: number, next: number): void {
    if (previous < 0) this.memory.control[bucket + 1] = next;
    else this.heap.words[previous + NEXT] = next;
  }
}

/** The byte address of a block's data. */
export function dataOf(block: number): number {
  return 4 * block + UNIT_BYTES;
}
