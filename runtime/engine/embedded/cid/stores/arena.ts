import { EngineError } from "../../../engine";

const CAPACITY = 0;
const TOP = 1;
const FREE_LIST = 2;
const BLOCKS_IN_USE = 3;
/** Two words that the arena's store may use as it likes. */
export const STORE_WORDS = 4;
export const ARENA_START = 6;

/** As much as V8 keeps on its own heap, where it costs next to nothing. */
const FIRST_WORDS = 16;
const MAX_WORDS = 1 << 25;

/** The growing memory of one store. It is private until its rank starts a thread. Callers hold the table's lock. */
export class Arena {
  /** Replaced when the arena grows. */
  words: Int32Array;

  constructor(shared: SharedArrayBuffer | null = null) {
    this.words = shared ? viewOf(shared) : new Int32Array(FIRST_WORDS);
    if (shared) return;
    this.words[CAPACITY] = FIRST_WORDS;
    this.words[TOP] = ARENA_START;
  }

  get blocksInUse(): number {
    return this.words[BLOCKS_IN_USE];
  }

  share(): SharedArrayBuffer {
    if (this.words.buffer instanceof SharedArrayBuffer) return this.words.buffer;
    const shared = new SharedArrayBuffer(this.words.byteLength, { maxByteLength: 4 * MAX_WORDS });
    this.moveTo(viewOf(shared));
    return shared;
  }

  /** Catches up with what other threads have added. */
  refresh(): void {
    if (this.words[CAPACITY] > this.words.length) this.words = viewOf(this.words.buffer);
  }

  growTo(length: number): void {
    if (length <= this.words.length) return;
    if (length > MAX_WORDS) {
      throw new EngineError("MPI_ERR_NO_MEM", "this rank's table of context ids is full: free some communicators");
    }
    const capacity = 2 ** Math.ceil(Math.log2(length));
    const { buffer } = this.words;
    if (buffer instanceof SharedArrayBuffer) {
      buffer.grow(4 * capacity);
      this.words = viewOf(buffer);
    } else {
      this.moveTo(new Int32Array(capacity));
    }
    this.words[CAPACITY] = capacity;
  }

  /** A block of zeroes, named by its first word. All blocks of one arena have the same length. */
  allocate(length: number): number {
    let block = this.words[FREE_LIST];
    if (block === 0) {
      block = this.words[TOP];
      this.growTo(block + length);
      this.words[TOP] += length;
    } else {
      this.words[FREE_LIST] = this.words[block];
      this.words.fill(0, block, block + length);
    }
    this.words[BLOCKS_IN_USE]++;
    return block;
  }

  free(block: number): void {
    const { words } = this;
    words[block] = words[FREE_LIST];
    words[FREE_LIST] = block;
    words[BLOCKS_IN_USE]--;
  }

  private moveTo(words: Int32Array): void {
    words.set(this.words);
    this.words = words;
  }
}

/** A view of fixed length, since one that follows its buffer's growth asks for the length on every access. */
function viewOf(buffer: ArrayBufferLike): Int32Array {
  return new Int32Array(buffer, 0, buffer.byteLength / 4);
}
