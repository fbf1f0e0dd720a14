const RING_WORDS = 1 << 17;
const MASK = RING_WORDS - 1;
// The two cursors lie a cache line apart.
const HEAD = 0;
const TAIL = 16;
const DATA_OFFSET = 128;

const { store } = Atomics;

/** A queue of records in shared memory, from the one thread that records to the one that collects. */
export class Ring {
  readonly bytes: Uint8Array;
  readonly cursors: Int32Array;

  /** `wake` asks the collector to come soon. */
  constructor(
    readonly memory: ArrayBufferLike,
    readonly wake: () => void,
  ) {
    this.cursors = new Int32Array(memory, 0, DATA_OFFSET / 4);
    this.bytes = new Uint8Array(memory, DATA_OFFSET);
  }

  static readonly BYTE_LENGTH = DATA_OFFSET + 4 * RING_WORDS;

  /** Copies out the published records, up to the ring's end: a second call may find more. */
  take(allocate = (length: number): Uint8Array<ArrayBuffer> => new Uint8Array(length)): Uint8Array<ArrayBuffer> | null {
    const tail = Atomics.load(this.cursors, TAIL);
    const from = tail & MASK;
    const words = Math.min((Atomics.load(this.cursors, HEAD) - tail) | 0, RING_WORDS - from);
    if (words === 0) return null;
    const taken = allocate(4 * words);
    taken.set(this.bytes.subarray(4 * from, 4 * (from + words)));
    Atomics.store(this.cursors, TAIL, (tail + words) | 0);
    Atomics.notify(this.cursors, TAIL);
    return taken;
  }
}

/** The recording end of a ring. A ring has one at a time. */
export class RingWriter {
  protected readonly words: Int32Array;
  protected readonly doubles: Float64Array;
  protected readonly bytes: Uint8Array;
  /** The index of the next record. Records may reach up to `limit` before the cursors need another look. */
  protected at: number;
  protected limit = 0;
  private readonly cursors: Int32Array;
  /** The head cursor counts all words ever written. This is its value at index 0. */
  private lap: number;

  constructor(private readonly ring: Ring) {
    const head = Atomics.load(ring.cursors, HEAD);
    this.cursors = ring.cursors;
    this.bytes = ring.bytes;
    this.words = new Int32Array(ring.memory, DATA_OFFSET);
    this.doubles = new Float64Array(ring.memory, DATA_OFFSET);
    this.at = head & MASK;
    this.lap = head & ~MASK;
  }

  /** Shows the collector all records that end before this index. */
  protected publish(end: number): void {
    this.at = end;
    store(this.cursors, HEAD, this.lap + end);
  }

  /** The index for a record of this many words, which would pass `limit`. Waits while the collector is behind. */
  protected makeRoom(words: number): number {
    for (;;) {
      if (this.at === RING_WORDS) {
        this.at = 0;
        this.lap = (this.lap + RING_WORDS) | 0;
      }
      const tail = Atomics.load(this.cursors, TAIL);
      const free = RING_WORDS - ((this.lap + this.at - tail) | 0);
      const toEnd = RING_WORDS - this.at;
      if (free <= RING_WORDS / 2) this.ring.wake();
      if (toEnd < words && toEnd <= free) {
        this.words[this.at] = toEnd << 8;
        this.publish(RING_WORDS);
      } else if (words <= free) {
        this.limit = this.at + Math.min(free, toEnd, RING_WORDS / 4);
        return this.at;
      } else if (this.cursors[TAIL] === tail) {
        Atomics.wait(this.cursors, TAIL, tail);
      }
    }
  }
}
