// What a job's threads share, and one thread's views of it.
import { type Lane, rankOf } from "../../../trace/lane";
import { Ring } from "../../../trace/ring";
import {
  ACTIVE,
  ACTIVITY,
  CELL_WORDS,
  CHAINED_MESSAGES,
  CHAINED_RECEIVES,
  DEAD,
  DONE,
  MAX_THREADS,
  PAGE_BYTES_PER_WORD,
  PAGED_CELLS,
  PAGES_START,
  POINT_WORDS,
  POOL_CELLS,
  RANK_LOCK,
  RANKS_START,
  RUNNING,
  SLOT_LANE,
  SLOT_WORDS,
  STATE,
  SUPERVISOR_SIGNAL,
  TABLES,
  THREAD_SLOTS_USED,
  UNUSED,
} from "./layout";

export * from "./layout";

export const POLL_LOOPS = ["bounded", "unknown", "endless"] as const;

const WASM_PAGE_BYTES = 1 << 16;
const MAX_HEAP_PAGES = 1 << 16;
const CELL_BYTES = PAGES_START + PAGE_BYTES_PER_WORD * CELL_WORDS * PAGED_CELLS;

// What a rank's main thread keeps for itself, in bytes: its free cells, what it hands to the core, and its ring.
const SCRATCH_AT = 4 * (1 + POOL_CELLS);
const RING_AT = 1024;
const OWN_BYTES = RING_AT + Ring.BYTE_LENGTH;

/** A table has 2 to this power buckets. The fewer the ranks, the more of the job's messages one of them may hold. */
function bucketBitsFor(ranks: number): number {
  return Math.max(14, 19 - Math.ceil(Math.log2(ranks)));
}

function rankWordsFor(ranks: number): number {
  return TABLES + (2 << bucketBitsFor(ranks));
}

/** The control words come first, then the cells, and then each rank's own part. */
function cellsStartFor(ranks: number): number {
  const controlBytes = 4 * (RANKS_START + ranks * rankWordsFor(ranks) + (ranks + MAX_THREADS) * SLOT_WORDS);
  return Math.ceil(controlBytes / WASM_PAGE_BYTES) * WASM_PAGE_BYTES;
}

/** As it travels to workers. Pages that are never touched cost nothing. */
export interface SharedBuffers {
  readonly ranks: number;
  /** Under a limit on address space it is a plain buffer, since a WebAssembly memory reserves 10 GB. */
  readonly main: WebAssembly.Memory | { readonly buffer: ArrayBufferLike };
  readonly points: SharedArrayBuffer;
  readonly heap: WebAssembly.Memory;
}

export function createBuffers(ranks: number, maxHeapBytes = Number.POSITIVE_INFINITY): SharedBuffers {
  const pages = Math.ceil((cellsStartFor(ranks) + CELL_BYTES + ranks * OWN_BYTES) / WASM_PAGE_BYTES);
  return {
    ranks,
    main: Number.isFinite(maxHeapBytes)
      ? { buffer: new SharedArrayBuffer(pages * WASM_PAGE_BYTES) }
      : new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }),
    points: new SharedArrayBuffer(4 * POINT_WORDS * (ranks + MAX_THREADS)),
    heap: new WebAssembly.Memory({
      initial: 16,
      maximum: Math.min(MAX_HEAP_PAGES, Math.floor(maxHeapBytes / WASM_PAGE_BYTES)),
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
  readonly rankWords: number;
  private readonly slotsStart: number;
  private readonly points: Int32Array[] = [];

  constructor(readonly buffers: SharedBuffers) {
    this.ranks = buffers.ranks;
    const { buffer } = buffers.main;
    const cellsStart = cellsStartFor(this.ranks);
    this.control = new Int32Array(buffer, 0, cellsStart / 4);
    this.cells = new Int32Array(buffer, cellsStart, CELL_BYTES / 4);
    this.cellBytes = new Uint8Array(buffer, cellsStart, CELL_BYTES);
    this.cellDoubles = new Float64Array(buffer, cellsStart, CELL_BYTES / 8);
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
    this.points[slot] ??= new Int32Array(this.buffers.points, 4 * POINT_WORDS * slot, POINT_WORDS);
    return this.points[slot];
  }

  /** Room for a lane's free cells. */
  poolOf(slot: number): Int32Array {
    const length = 1 + POOL_CELLS;
    return slot < this.ranks ? new Int32Array(this.control.buffer, this.ownAt(slot), length) : new Int32Array(length);
  }

  scratchOf(rank: number): Int32Array {
    return new Int32Array(this.control.buffer, this.ownAt(rank) + SCRATCH_AT, (RING_AT - SCRATCH_AT) / 4);
  }

  /** The ring of a rank's main thread, which lies here so that the core can write to it. Null for another slot. */
  ringOf(slot: number): Ring | null {
    return slot < this.ranks
      ? new Ring(this.control.buffer, () => this.notifySupervisor(), this.ownAt(slot) + RING_AT)
      : null;
  }

  private ownAt(rank: number): number {
    return this.cellBytes.byteOffset + CELL_BYTES + rank * OWN_BYTES;
  }

  /** Readies the memory for a job. No lane may be using it. */
  reset(): void {
    const { control } = this;
    if (control[this.slotAt(0) + STATE] !== UNUSED) {
      for (let slot = 0; slot < this.slots; slot++) this.pointsOf(slot)[0] = 0;
      control.fill(0, this.slotsStart, this.slotAt(this.slots));
      control.fill(0, 0, RANKS_START);
      for (let rank = 0; rank < this.ranks; rank++) {
        this.clearRank(rank);
        this.ringOf(rank)?.clear();
      }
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

  notifySupervisor(): void {
    Atomics.add(this.control, SUPERVISOR_SIGNAL, 1);
    Atomics.notify(this.control, SUPERVISOR_SIGNAL);
  }
}
