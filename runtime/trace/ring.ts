const RING_WORDS = 1 << 17;
const MASK = RING_WORDS - 1;
// The two cursors lie a cache line apart.
const HEAD = 0;
const TAIL = 16;
const DATA_OFFSET = 128;

/** A queue of records in shared memory, from the one thread that records to the one that collects. */
export class Ring {
  readonly words: Int32Array;
  readonly doubles: Float64Array;
  readonly bytes: Uint8Array;
  private readonly cursors: Int32Array;
  private head: number;
  /** Words that can be written before the cursors need another look. */
  private room = 0;

  /** `wake` asks the collector to come soon. */
  constructor(
    readonly memory: ArrayBufferLike,
    private readonly wake: () => void,
  ) {
    this.cursors = new Int32Array(memory, 0, DATA_OFFSET / 4);
    this.words = new Int32Array(memory, DATA_OFFSET);
    this.doubles = new Float64Array(memory, DATA_OFFSET);
    this.bytes = new Uint8Array(memory, DATA_OFFSET);
    this.head = Atomics.load(this.cursors, HEAD);
  }

  static readonly BYTE_LENGTH = DATA_OFFSET + 4 * RING_WORDS;

  /** Starts a record and returns the index of its first word. Waits while the collector is behind. */
  open(type: number, words: number): number {
    if (this.room < words) this.makeRoom(words);
    const at = this.head & MASK;
    this.words[at] = type | (words << 8);
    this.head = (this.head + words) | 0;
    this.room -= words;
    return at;
  }

  publish(): void {
    Atomics.store(this.cursors, HEAD, this.head);
  }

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

  private makeRoom(words: number): void {
    for (;;) {
      const tail = Atomics.load(this.cursors, TAIL);
      const free = RING_WORDS - ((this.head - tail) | 0);
      const toEnd = RING_WORDS - (this.head & MASK);
      if (free <= RING_WORDS / 2) this.wake();
      if (toEnd < words && toEnd <= free) {
        this.words[this.head & MASK] = toEnd << 8;
        this.head = (this.head + toEnd) | 0;
        this.publish();
      } else if (words <= free) {
        this.room = Math.min(free, toEnd, RING_WORDS / 4);
        return;
      } else if (this.cursors[TAIL] === tail) {
        Atomics.wait(this.cursors, TAIL, tail);
      }
    }
  }
}
