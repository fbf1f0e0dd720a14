import { type Arena, STORE_WORDS } from "./arena";
import type { IdStore } from "./store";

const ROOT = STORE_WORDS;
const FAN_OUT = 256;
/** A node is its entries, then how many of them are in use. */
const USED = FAN_OUT;
const TOP_SHIFT = 24;

/** Four levels of 256 entries, indexed by the id's bytes from the highest down. A node that empties is freed. */
export class RadixStore implements IdStore {
  readonly readsWithoutLock = false;

  constructor(private readonly arena: Arena) {}

  get cells(): number {
    return this.arena.blocksInUse * FAN_OUT;
  }

  get highest(): number {
    const { words } = this.arena;
    let node = words[ROOT];
    if (node === 0) return -1;
    let id = 0;
    for (let shift = TOP_SHIFT; shift >= 0; shift -= 8) {
      let byte = FAN_OUT - 1;
      while (words[node + byte] === 0) byte--;
      id |= byte << shift;
      node = words[node + byte];
    }
    return id;
  }

  get(id: number): number {
    const { words } = this.arena;
    let entry = words[ROOT];
    for (let shift = TOP_SHIFT; shift >= 0 && entry !== 0; shift -= 8) entry = words[entry + byteOf(id, shift)];
    return entry;
  }

  set(id: number, value: number): void {
    const { arena } = this;
    let at = ROOT;
    for (let shift = TOP_SHIFT; shift >= 0; shift -= 8) {
      const node = arena.words[at] || arena.allocate(FAN_OUT + 1);
      arena.words[at] = node;
      at = node + byteOf(id, shift);
      if (arena.words[at] === 0) arena.words[node + USED]++;
    }
    arena.words[at] = value;
  }

  delete(id: number): void {
    this.clear(ROOT, id, TOP_SHIFT);
  }

  /** Removes the id from under the entry `at`. True when that entry has become empty. */
  private clear(at: number, id: number, shift: number): boolean {
    const { words } = this.arena;
    if (shift >= 0) {
      const node = words[at];
      if (!this.clear(node + byteOf(id, shift), id, shift - 8) || --words[node + USED] > 0) return false;
      this.arena.free(node);
    }
    words[at] = 0;
    return true;
  }
}

function byteOf(id: number, shift: number): number {
  return (id >>> shift) & (FAN_OUT - 1);
}
