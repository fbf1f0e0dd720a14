import { ARENA_START, type Arena, STORE_WORDS } from "./arena";
import type { IdStore } from "./store";

/** One more than the highest id that is there, and than the highest that ever was. */
const END = STORE_WORDS;
const EXTENT = STORE_WORDS + 1;

/** One cell for every id up to the highest ever used: a look-up is one load, and the array never shrinks. */
export class ArrayStore implements IdStore {
  readonly readsWithoutLock = true;

  constructor(private readonly arena: Arena) {}

  get cells(): number {
    return this.arena.words[EXTENT];
  }

  get highest(): number {
    return this.arena.words[END] - 1;
  }

  get(id: number): number {
    const { arena } = this;
    if (ARENA_START + id < arena.words.length) return arena.words[ARENA_START + id];
    arena.refresh();
    return arena.words[ARENA_START + id] ?? 0;
  }

  set(id: number, value: number): void {
    this.arena.growTo(ARENA_START + id + 1);
    const { words } = this.arena;
    words[ARENA_START + id] = value;
    words[END] = Math.max(words[END], id + 1);
    words[EXTENT] = Math.max(words[EXTENT], id + 1);
  }

  delete(id: number): void {
    const { words } = this.arena;
    words[ARENA_START + id] = 0;
    let end = words[END];
    while (end > 0 && words[ARENA_START + end - 1] === 0) end--;
    words[END] = end;
  }
}
