import type { CidStore } from "../../../trace/header";
import { lock, unlock } from "../shared/lock";
import { STORES } from "./stores";
import { Arena } from "./stores/arena";
import type { IdStore } from "./stores/store";

export const WORLD_ID = 0;
export const SELF_ID = 1;
export const FIRST_FREE_ID = 2;
/** The mask has one bit for each of the first ids. */
export const MASK_IDS = 2048;
export const MASK_WORDS = MASK_IDS / 32;

// Epochs that no agreement yields, but by the chance of a hash.
const WORLD_EPOCH = 1;
const SELF_EPOCH = 2;
/** Of an id that is only reserved, and in place of 0, which a store cannot hold. */
const SPARE_EPOCH = 3;

const LOCK = 0;
/** No id below this one is free. */
const LOW_WATER = 1;
const USED_BITS = 2;

export interface TableToken {
  arena: SharedArrayBuffer;
  summary: Int32Array;
}

/** The context ids that a rank holds or has reserved, each with its epoch. Every method is atomic, and none waits. */
export class IdTable {
  private readonly arena: Arena;
  private readonly store: IdStore;
  private summary: Int32Array;
  private readsLock: boolean;

  constructor(kind: CidStore, token: TableToken | null) {
    this.arena = new Arena(token?.arena);
    this.store = new STORES[kind](this.arena);
    this.summary = token?.summary ?? new Int32Array(USED_BITS + MASK_WORDS);
    this.readsLock = token !== null && !this.store.readsWithoutLock;
    if (token) return;
    this.put(WORLD_ID, WORLD_EPOCH);
    this.put(SELF_ID, SELF_EPOCH);
  }

  /** How many ids the store has set room aside for. */
  get cells(): number {
    return this.locked(() => this.store.cells);
  }

  share(): TableToken {
    if (!(this.summary.buffer instanceof SharedArrayBuffer)) {
      const summary = new Int32Array(new SharedArrayBuffer(this.summary.byteLength));
      summary.set(this.summary);
      this.summary = summary;
      this.readsLock = !this.store.readsWithoutLock;
    }
    return { arena: this.arena.share(), summary: this.summary };
  }

  /** 0 for a free id. */
  epochOf(id: number): number {
    return this.readsLock ? this.readLocked(id) : this.store.get(id);
  }

  enter(id: number, epoch: number): void {
    this.locked(() => this.put(id, epoch || SPARE_EPOCH));
  }

  release(id: number): void {
    this.locked(() => {
      const { store, summary } = this;
      if (store.get(id) === 0) return;
      store.delete(id);
      summary[LOW_WATER] = Math.min(summary[LOW_WATER], id);
      if (id < MASK_IDS) summary[USED_BITS + (id >> 5)] &= ~(1 << id);
    });
  }

  /** False when the id is taken. */
  reserve(id: number): boolean {
    return this.locked(() => {
      if (this.store.get(id) !== 0) return false;
      this.put(id, SPARE_EPOCH);
      return true;
    });
  }

  reserveAboveHighest(): number {
    return this.locked(() => this.put(this.store.highest + 1, SPARE_EPOCH));
  }

  reserveLowestFrom(start: number): number {
    return this.locked(() => {
      const { store, summary } = this;
      let id = Math.max(start, summary[LOW_WATER]);
      while (store.get(id) !== 0) id++;
      if (start <= summary[LOW_WATER]) summary[LOW_WATER] = id;
      return this.put(id, SPARE_EPOCH);
    });
  }

  /** Sets the bit of each free id in these words of `mask`. */
  copyFreeBits(mask: Int32Array, firstWord: number): void {
    this.locked(() => {
      for (let word = firstWord; word < mask.length; word++) mask[word] = ~this.summary[USED_BITS + word];
    });
  }

  private put(id: number, epoch: number): number {
    this.store.set(id, epoch);
    if (id < MASK_IDS) this.summary[USED_BITS + (id >> 5)] |= 1 << id;
    return id;
  }

  /** Apart from `epochOf`, whose every call would otherwise pay for the closure's context. */
  private readLocked(id: number): number {
    return this.locked(() => this.store.get(id));
  }

  private locked<T>(body: () => T): T {
    lock(this.summary, LOCK);
    try {
      this.arena.refresh();
      return body();
    } finally {
      unlock(this.summary, LOCK);
    }
  }
}
