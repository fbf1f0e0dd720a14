import { type Arena, STORE_WORDS } from "./arena";
import type { IdStore } from "./store";

export const ROOT = STORE_WORDS;

// A node. 0 is no node, and black.
export const LEFT = 0;
export const RIGHT = 1;
export const RED = 2;
const ID = 3;
const VALUE = 4;
const NODE_WORDS = 5;

type Side = typeof LEFT | typeof RIGHT;

/**
 * A left-leaning red-black tree: one node for each id, and at most 2 log2(n) of them on the way to any. The private
 * methods take the root of a subtree and return its new root.
 */
export class TreeStore implements IdStore {
  readonly readsWithoutLock = false;

  constructor(private readonly arena: Arena) {}

  get cells(): number {
    return this.arena.blocksInUse;
  }

  get highest(): number {
    const { words } = this.arena;
    return words[ROOT] === 0 ? -1 : words[this.outermost(words[ROOT], RIGHT) + ID];
  }

  get(id: number): number {
    const node = this.find(id);
    return node === 0 ? 0 : this.arena.words[node + VALUE];
  }

  set(id: number, value: number): void {
    const known = this.find(id);
    const node = known || this.arena.allocate(NODE_WORDS);
    const { words } = this.arena;
    words[node + VALUE] = value;
    if (known) return;
    words[node + ID] = id;
    words[node + RED] = 1;
    this.plant(this.insert(words[ROOT], node));
  }

  delete(id: number): void {
    const { words } = this.arena;
    const root = words[ROOT];
    if (!this.isRed(words[root + LEFT])) words[root + RED] = 1;
    this.plant(this.remove(root, id));
  }

  private find(id: number): number {
    const { words } = this.arena;
    let node = words[ROOT];
    while (node !== 0 && words[node + ID] !== id) node = words[node + (id < words[node + ID] ? LEFT : RIGHT)];
    return node;
  }

  private outermost(top: number, side: Side): number {
    const { words } = this.arena;
    let node = top;
    while (words[node + side] !== 0) node = words[node + side];
    return node;
  }

  private plant(root: number): void {
    this.arena.words[ROOT] = root;
    if (root !== 0) this.arena.words[root + RED] = 0;
  }

  private insert(top: number, node: number): number {
    if (top === 0) return node;
    const { words } = this.arena;
    const side = words[node + ID] < words[top + ID] ? LEFT : RIGHT;
    words[top + side] = this.insert(words[top + side], node);
    return this.balance(top);
  }

  /** A red link is pushed down ahead of the search, so that the leaf that goes at last is red. */
  private remove(subtree: number, id: number): number {
    const { words } = this.arena;
    let top = subtree;
    if (id < words[top + ID]) {
      if (this.isLean(words[top + LEFT])) top = this.reddenLeft(top);
      words[top + LEFT] = this.remove(words[top + LEFT], id);
      return this.balance(top);
    }
    if (this.isRed(words[top + LEFT])) top = this.lift(top, LEFT);
    if (words[top + RIGHT] === 0) {
      this.arena.free(top);
      return 0;
    }
    if (this.isLean(words[top + RIGHT])) top = this.reddenRight(top);
    let leaving = id;
    if (id === words[top + ID]) {
      const successor = this.outermost(words[top + RIGHT], LEFT);
      leaving = words[successor + ID];
      words[top + ID] = leaving;
      words[top + VALUE] = words[successor + VALUE];
    }
    words[top + RIGHT] = this.remove(words[top + RIGHT], leaving);
    return this.balance(top);
  }

  private reddenLeft(top: number): number {
    const { words } = this.arena;
    this.flip(top);
    if (!this.isRed(words[words[top + RIGHT] + LEFT])) return top;
    words[top + RIGHT] = this.lift(words[top + RIGHT], LEFT);
    return this.flip(this.lift(top, RIGHT));
  }

  private reddenRight(top: number): number {
    const { words } = this.arena;
    this.flip(top);
    return this.isRed(words[words[top + LEFT] + LEFT]) ? this.flip(this.lift(top, LEFT)) : top;
  }

  private balance(subtree: number): number {
    const { words } = this.arena;
    let top = subtree;
    if (this.isRed(words[top + RIGHT]) && !this.isRed(words[top + LEFT])) top = this.lift(top, RIGHT);
    if (this.isRed(words[top + LEFT]) && this.isRed(words[words[top + LEFT] + LEFT])) top = this.lift(top, LEFT);
    if (this.isRed(words[top + LEFT]) && this.isRed(words[top + RIGHT])) this.flip(top);
    return top;
  }

  /** The rotation that puts the child on that side on top. */
  private lift(top: number, side: Side): number {
    const { words } = this.arena;
    const other = side === LEFT ? RIGHT : LEFT;
    const child = words[top + side];
    words[top + side] = words[child + other];
    words[child + other] = top;
    words[child + RED] = words[top + RED];
    words[top + RED] = 1;
    return child;
  }

  private flip(top: number): number {
    const { words } = this.arena;
    for (const node of [top, words[top + LEFT], words[top + RIGHT]]) words[node + RED] ^= 1;
    return top;
  }

  private isRed(node: number): boolean {
    return node !== 0 && this.arena.words[node + RED] === 1;
  }

  /** Black with a black left child: it has no id to spare. */
  private isLean(node: number): boolean {
    return !this.isRed(node) && !this.isRed(this.arena.words[node + LEFT]);
  }
}
