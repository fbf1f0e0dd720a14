// The layout of what a job's threads share. Offsets count 32-bit words.
import { type Lane, rankOf } from "../../../trace/lane";

export const MAX_RANKS = 1024;
/** Started threads that are alive at once, over all ranks. */
export const MAX_THREADS = 1024;
export const MAX_CELLS = 1 << 21;
const MAX_HEAP_PAGES = 1 << 16;

// ---- The job. Words that different threads write often lie a cache line apart.
/** Lanes that are neither asleep nor done. At 0 nothing can move. */
export const ACTIVE = 0;
/** Counts up whenever the supervisor is wanted. */
export const BELL = 16;
/** Counts deaths, revocations and doomed collectives. */
export const FAULTS = 32;
/** Set when the job is over and its lanes are to unwind. */
export const RETIRING = 33;
export const THREAD_SLOTS_USED = 34;
/** Counts changes to the list of calls that halt. */
export const HALT_CALLS_VERSION = 35;
export const UNIQUE = 48;
export const CELL_LOCK = 64;
export const CELLS_USED = 65;
export const FREE_BATCH = 66;
export const HEAP_LOCK = 80;
export const HEAP_TOP = 81;
export const HEAP_BLOCKS = 82;
export const HEAP_FREE_LISTS = 96;
export const DOOM_LOCK = 128;
export const DOOM_COUNT = 129;
export const DOOM_TABLE = 144;
export const MAX_DOOMED = 8192;
/** A length, then the names of the calls that halt, one character a word. */
export const HALT_CALLS = DOOM_TABLE + 2 * MAX_DOOMED;
export const MAX_HALT_CALLS_LENGTH = 4095;
/** Where collectives that meet in shared memory find each other. */
export const EXCHANGE_TABLE = HALT_CALLS + MAX_HALT_CALLS_LENGTH + 1;
export const EXCHANGE_TABLE_WORDS = 1024;
const RANKS_START = EXCHANGE_TABLE + EXCHANGE_TABLE_WORDS;

// ---- A rank. Its lock comes first, so that one offset serves for both.
export const RANK_LOCK = 0;
/** Lanes that want to be woken by every unexpected message. */
export const WATCHERS = 1;
/** For each queue: how many of its cells are in hash chains, then the length of its short list, then that list. */
export const CHAINED_RECEIVES = 2;
export const RECEIVE_LIST = 3;
export const SHORT_RECEIVES = 6;
export const CHAINED_MESSAGES = 10;
export const MESSAGE_LIST = 11;
export const SHORT_MESSAGES = 12;
/** The size of the chained messages. */
export const CHAINED_KIB = 24;
/** The chained receives by pattern: four words. */
export const BY_PATTERN = 25;
export const NEXT_ORDER = 29;
export const DEAD = 32;
export const HANDLES = 33;
export const THREADS_STARTED = 34;
/** Counted only on a rank that is to be killed. */
export const COMMUNICATING_CALLS = 35;
/** Counts the calls that the rank's threads have started, for a replay of their order. */
export const TURNS = 36;
/** Two hash tables follow: of posted receives, and of unexpected messages. */
export const TABLES = 48;

/** A table has 2 to this power buckets. The fewer the ranks, the more of the job's messages one of them may hold. */
function bucketBitsFor(ranks: number): number {
  return Math.max(14, 19 - Math.ceil(Math.log2(ranks)));
}

function rankWordsFor(ranks: number): number {
  return TABLES + (2 << bucketBitsFor(ranks));
}

// ---- A lane's slot. A rank's main thread has the slot of its rank; started threads take the ones after.
export const INBOX = 0;
export const STATE = 16;
export const SLOT_LANE = 17;
/** Counts communicating calls, repeated polls aside, and deliveries. */
export const ACTIVITY = 18;
export const FAILED_POLLS = 19;
export const CLOCK_READS = 20;
/** One of POLL_LOOPS: what is known of the loop around the latest failed poll. */
export const POLL_LOOP = 21;
/** Receives and calls that wait for what a replay has told them to. */
export const FORCED = 22;
export const DIVERGED = 23;
/** Under a scheduler: the lane sleeps in a poll that has nothing to find. */
export const AWAITS_RELEASE = 24;
export const ORDER_KIND = 25;
export const ORDER_KEY = 26;
export const ORDER_OPTION = 27;
export const HALT_WANTED = 32;
/** The index of the call to halt before, plus 1. */
export const HALT_BEFORE = 33;
export const AT_CHECKPOINT = 34;
/** Counts the pieces of standard input that the lane has been sent. */
export const INPUT_PIECES = 35;
const SLOT_WORDS = 48;

// ---- Values of STATE
export const UNUSED = 0;
export const RUNNING = 1;
export const POLLING = 2;
export const THROTTLED = 3;
export const DONE = 4;

export const POLL_LOOPS = ["bounded", "unknown", "endless"] as const;

/** Room for one lane's choice points. */
export const POINT_WORDS = 1 << 13;

export const CELL_WORDS = 48;
/** The first cells, which are all that most jobs use, each have a page for a payload. The pages follow the cells. */
export const PAGED_CELLS = 1 << 12;
export const PAGE_BYTES_PER_WORD = 256;
export const PAGES_START = 4 * CELL_WORDS * MAX_CELLS;

/** On Linux a large buffer starts 16 bytes into a page. Skipping this many puts word 0 at the start of a cache line. */
const SKEW = process.platform === "linux" ? 112 : 0;

/** As it travels to workers. Pages that are never touched cost nothing. */
export interface SharedBuffers {
  readonly ranks: number;
  readonly control: SharedArrayBuffer;
  readonly cells: SharedArrayBuffer;
  readonly points: SharedArrayBuffer;
  readonly heap: WebAssembly.Memory;
}

export function createBuffers(ranks: number, maxHeapBytes = Number.POSITIVE_INFINITY): SharedBuffers {
  const slots = ranks + MAX_THREADS;
  return {
    ranks,
    control: new SharedArrayBuffer(SKEW + 4 * (RANKS_START + ranks * rankWordsFor(ranks) + slots * SLOT_WORDS)),
    cells: new SharedArrayBuffer(SKEW + PAGES_START + PAGE_BYTES_PER_WORD * CELL_WORDS * PAGED_CELLS),
    points: new SharedArrayBuffer(4 * POINT_WORDS * slots),
    heap: new WebAssembly.Memory({
      initial: 16,
      maximum: Math.min(MAX_HEAP_PAGES, Math.floor(maxHeapBytes / 2 ** 16)),
      shared: true,
    }),
  };
}

/** One thread's views of the shared buffers. */
export class Memory {
  readonly ranks: number;
  readonly control: Int32Array;
  readonly cells: Int32Array;
  readonly cellBytes: Uint8Array;
  readonly cellDoubles: Float64Array;
  readonly bucketBits: number;
  private readonly rankWords: number;
  private readonly slotsStart: number;

  constructor(readonly buffers: SharedBuffers) {
    this.ranks = buffers.ranks;
    this.control = new Int32Array(buffers.control, SKEW);
    this.cells = new Int32Array(buffers.cells, SKEW);
    this.cellBytes = new Uint8Array(buffers.cells, SKEW);
    this.cellDoubles = new Float64Array(buffers.cells, SKEW);
    this.bucketBits = bucketBitsFor(this.ranks);
    this.rankWords = rankWordsFor(this.ranks);
    this.slotsStart = this.rankAt(this.ranks);
  }

  rankAt(rank: number): number {
    return RANKS_START + rank * this.rankWords;
  }

  slotAt(slot: number): number {
    return this.slotsStart + slot * SLOT_WORDS;
  }

  /** One more than the highest slot that has been used. */
  get slots(): number {
    return this.ranks + Atomics.load(this.control, THREAD_SLOTS_USED);
  }

  laneIn(slot: number): Lane {
    return this.control[this.slotAt(slot) + SLOT_LANE];
  }

  isLive(slot: number): boolean {
    const state = Atomics.load(this.control, this.slotAt(slot) + STATE);
    return state !== UNUSED && state !== DONE;
  }

  isDead(rank: number): boolean {
    return Atomics.load(this.control, this.rankAt(rank) + DEAD) !== 0;
  }

  /** The slots of a rank's live started threads. */
  threadsOf(rank: number): number[] {
    const found: number[] = [];
    for (let slot = this.ranks, end = this.slots; slot < end; slot++) {
      if (this.isLive(slot) && rankOf(this.laneIn(slot)) === rank) found.push(slot);
    }
    return found;
  }

  pointsOf(slot: number): Int32Array {
    return new Int32Array(this.buffers.points, 4 * POINT_WORDS * slot, POINT_WORDS);
  }

  /** Readies the memory for a job. No lane may be using it. */
  reset(): void {
    const { control } = this;
    if (control[this.slotAt(0) + STATE] !== UNUSED) {
      for (let slot = 0; slot < this.slots; slot++) this.pointsOf(slot)[0] = 0;
      control.fill(0, this.slotsStart, this.slotAt(this.slots));
      control.fill(0, 0, RANKS_START);
      for (let rank = 0; rank < this.ranks; rank++) this.clearRank(rank);
    }
    control[ACTIVE] = this.ranks;
    for (let rank = 0; rank < this.ranks; rank++) {
      control[this.slotAt(rank) + STATE] = RUNNING;
      control[this.slotAt(rank) + SLOT_LANE] = rank;
    }
  }

  /** The tables are clear already, unless something was left queued or a lane was ended while it held the lock. */
  private clearRank(rank: number): void {
    const words = this.control.subarray(this.rankAt(rank), this.rankAt(rank + 1));
    const isUsed = [RANK_LOCK, CHAINED_RECEIVES, CHAINED_MESSAGES].some((at) => words[at] !== 0);
    words.fill(0, 0, isUsed ? words.length : TABLES);
  }

  /** Gives a new thread a slot, in which it counts as active from now on. -1 when there is none. */
  claimSlot(lane: Lane): number {
    const { control } = this;
    for (let index = 0; index < MAX_THREADS; index++) {
      const at = this.slotAt(this.ranks + index);
      if (Atomics.compareExchange(control, at + STATE, UNUSED, RUNNING) !== UNUSED) continue;
      control.fill(0, at + ACTIVITY, at + SLOT_WORDS);
      Atomics.store(control, at + SLOT_LANE, lane);
      Atomics.add(control, ACTIVE, 1);
      while (Atomics.load(control, THREAD_SLOTS_USED) <= index) {
        Atomics.compareExchange(control, THREAD_SLOTS_USED, Math.min(index, control[THREAD_SLOTS_USED]), index + 1);
      }
      return this.ranks + index;
    }
    return -1;
  }

  ringBell(): void {
    Atomics.add(this.control, BELL, 1);
    Atomics.notify(this.control, BELL);
  }
}
