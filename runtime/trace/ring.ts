const RING_WORDS = 1 << 17;
const MASK = RING_WORDS - 1;
// The writer's words, and a cache line apart the collector's. The cursors count all words ever written or read.
const HEAD = 0;
/** Records may reach up to here before the tail needs another look. */
const LIMIT = 1;
/** The time of the latest event: a double. */
const TIME = 2;
const TAIL = 16;
const DATA_OFFSET = 128;

const { add } = Atomics;

/** A queue of records in shared memory, from the one thread that records to the one that collects. */
export class Ring {
  readonly bytes: Uint8Array;
  readonly cursors: Int32Array;
  /** Holds the time of the latest event. */
  readonly time: Float64Array;

  /** `wake` asks the collector to come soon. */
  constructor(
    readonly memory: ArrayBufferLike,
    readonly wake: () => void,
    readonly byteOffset = 0,
  ) {
    this.cursors = new Int32Array(memory, byteOffset, DATA_OFFSET / 4);
    this.time = new Float64Array(memory, byteOffset + 4 * TIME, 1);
    this.bytes = new Uint8Array(memory, byteOffset + DATA_OFFSET, 4 * RING_WORDS);
  }

  static readonly BYTE_LENGTH = DATA_OFFSET + 4 * RING_WORDS;

  /** Drops its records. No thread may be using it. */
  clear(): void {
    this.cursors.fill(0);
  }

  /** Copies out the published records, up to the ring's end: a second call may find more. */
  take(pool?: { take(length: number): Uint8Array<ArrayBuffer> }): Uint8Array<ArrayBuffer> | null {
    const tail = Atomics.load(this.cursors, TAIL);
    const from = tail & MASK;
    const words = Math.min((Atomics.load(this.cursors, HEAD) - tail) | 0, RING_WORDS - from);
    if (words === 0) return null;
    const taken = pool?.take(4 * words) ?? new Uint8Array(4 * words);
    taken.set(this.bytes.subarray(4 * from, 4 * (from + words)));
    Atomics.store(this.cursors, TAIL, (tail + words) | 0);
    Atomics.notify(this.cursors, TAIL);
    return taken;
  }
}

/** The recording end of a ring. Its state lies in the ring, where the embedded engine's core writes records too. */
export class RingWriter {
  protected readonly words: Int32Array;
  protected readonly doubles: Float64Array;
  protected readonly bytes: Uint8Array;
  private readonly cursors: Int32Array;
  private readonly time: Float64Array;
  /** The limit moves in short steps at first. V8 would drop code that it had optimised before seeing one. */
  private stepWords = 256;

  constructor(readonly ring: Ring) {
    const { memory, bytes } = ring;
    this.cursors = ring.cursors;
    this.bytes = bytes;
    this.words = new Int32Array(memory, bytes.byteOffset, RING_WORDS);
    this.doubles = new Float64Array(memory, bytes.byteOffset, RING_WORDS / 2);
    this.time = ring.time;
    this.time[0] = 0;
  }

  /** The time of the latest event. */
  get timeNs(): number {
    return this.time[0];
  }

  /** Keeps later events after another lane's event of this time, however coarse the clock is. */
  after(timeNs: number): void {
    if (timeNs > this.time[0]) this.time[0] = timeNs;
  }

  /** Starts a record of `size` words, and returns the index of its first. */
  protected open(type: number, size: number): number {
    const { cursors } = this;
    if (((cursors[LIMIT] - cursors[HEAD]) | 0) < size) this.makeRoom(size);
    const at = cursors[HEAD] & MASK;
    this.words[at] = type | (size << 8);
    return at;
  }

  /** As `open`. Times rise strictly within a lane. */
  protected openTimed(type: number, size: number, nowNs: number): number {
    const { time } = this;
    const at = this.open(type, size);
    const timeNs = nowNs > time[0] ? nowNs : time[0] + 1;
    this.doubles[(at >> 1) + 1] = timeNs;
    time[0] = timeNs;
    return at;
  }

  /** Shows the collector the record that has been opened. */
  protected publish(size: number): void {
    add(this.cursors, HEAD, size);
  }

  /** Waits while the collector is behind. */
  private makeRoom(size: number): void {
    const { cursors } = this;
    for (;;) {
      const head = cursors[HEAD];
      const tail = Atomics.load(cursors, TAIL);
      const free = RING_WORDS - ((head - tail) | 0);
      const toEnd = RING_WORDS - (head & MASK);
      if (free <= RING_WORDS / 2) this.ring.wake();
      if (toEnd < size && toEnd <= free) {
        this.words[head & MASK] = toEnd << 8;
        this.publish(toEnd);
      } else if (size <= free && size <= toEnd) {
        this.stepWords = Math.min(2 * this.stepWords, RING_WORDS / 4);
        cursors[LIMIT] = head + Math.min(free, toEnd, Math.max(size, this.stepWords));
        return;
      } else if (cursors[TAIL] === tail) {
        Atomics.wait(cursors, TAIL, tail);
      }
    }
  }
}
