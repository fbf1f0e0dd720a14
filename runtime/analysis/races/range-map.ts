// The latest value of each byte, as a B-tree of ranges that do not overlap. Each node knows its latest value, so that a
// search for one that is not yet ordered skips whole nodes.
//
// All nodes lie in one array of numbers, and name values by their place in a list that is only added to. With a
// million ranges, nodes that were objects would cost a cache miss for each pointer.
import { partitionPoint } from "../model/table";

/** `order` rises with each value that is put in a map. */
export interface Ordered {
  readonly order: number;
}

// A node: its number of entries; a value that none in it is later than; and the entries.
const COUNT = 0;
const LATEST = 1;
const ENTRIES = 2;
// An entry: a range with its value, or above the leaves, a child with its span.
const START = 0;
const END = 1;
const ITEM = 2;
const ENTRY = 3;

/** A node with more entries is split. One change adds at most two. */
const WIDTH = 24;
const NODE = ENTRIES + (WIDTH + 2) * ENTRY;
/** How full the nodes of a tree that has just been built are. */
const FILLED = 18;
const NO_VALUE = -1;
/** Values that have been overwritten are dropped once there are this many more of them than ranges. */
const MIN_GARBAGE = 256;

export class RangeMap<Value extends Ordered> {
  /** The number of ranges. */
  size = 0;
  private cells = new Float64Array(NODE);
  private used = NODE;
  private root = 0;
  /** The levels above the leaves. */
  private height = 0;
  private values: Value[] = [];
  /** The calls of `set` since the tree was built. */
  private changes = 0;
  private sizeWhenBuilt = 0;

  get latest(): Value | undefined {
    return this.values[this.values.length - 1];
  }

  /** Gives these bytes to `value`, in amortised logarithmic time. */
  set(start: number, end: number, value: Value): void {
    if (this.sizeWhenBuilt + this.changes++ > 2 * this.size + MIN_GARBAGE) this.rebuild(0);
    if (this.latest !== value) this.values.push(value);
    this.reserve(this.height + 2);
    const { root } = this;
    this.put(root, this.height, start, end, this.values.length - 1);
    if (this.cells[root + COUNT] <= WIDTH) return;
    this.root = this.newNode();
    this.height++;
    this.cells[this.root + LATEST] = this.values.length - 1;
    this.splice(this.root, this.root + ENTRIES, 0, 1);
    this.cells[this.root + ENTRIES + ITEM] = root;
    this.mend(this.root, this.root + ENTRIES, this.height);
  }

  /** The first value in these bytes that is not ordered. If that holds for a value, it must for all earlier ones. */
  find(start: number, end: number, isOrdered: (value: Value) => boolean): Value | undefined {
    const found = this.search(this.root, this.height, start, end, isOrdered);
    return found === NO_VALUE ? undefined : this.values[found];
  }

  /**
   * Removes the values that are over. If that holds for a value, it must for all earlier ones. Returns an order that no
   * value which stays is below.
   */
  forget(isOver: (value: Value) => boolean): number {
    const over = partitionPoint(this.values.length, (i) => isOver(this.values[i]));
    if (over > 0) this.rebuild(over);
    return this.values[0]?.order ?? Number.POSITIVE_INFINITY;
  }

  private search(
    node: number,
    level: number,
    start: number,
    end: number,
    isOrdered: (value: Value) => boolean,
  ): number {
    const { cells, values } = this;
    for (let at = this.firstAfter(node, start), last = this.endOf(node); at < last && cells[at] < end; at += ENTRY) {
      const item = cells[at + ITEM];
      if (level === 0) {
        if (!isOrdered(values[item])) return item;
        continue;
      }
      // At most two children lie partly in the range. Searching those is cheaper than looking at their latest values.
      if (cells[at + START] >= start && cells[at + END] <= end && isOrdered(values[cells[item + LATEST]])) continue;
      const found = this.search(item, level - 1, start, end, isOrdered);
      if (found !== NO_VALUE) return found;
    }
    return NO_VALUE;
  }

  /** With NO_VALUE, it clears the bytes. */
  private put(node: number, level: number, start: number, end: number, value: number): void {
    const { cells } = this;
    if (value !== NO_VALUE) cells[node + LATEST] = value;
    if (level === 0) {
      this.putInLeaf(node, start, end, value);
      return;
    }
    const final = this.endOf(node) - ENTRY;
    const first = Math.min(this.firstAfter(node, start), final);
    let last = first;
    while (last < final && cells[last + ENTRY + START] < end) last += ENTRY;
    this.put(cells[first + ITEM], level - 1, start, end, value);
    if (last > first) {
      this.put(cells[last + ITEM], level - 1, start, end, NO_VALUE);
      this.mend(node, last, level);
      for (let at = first + ENTRY; at < last; at += ENTRY) this.size -= this.sizeOf(cells[at + ITEM], level - 1);
      this.splice(node, first + ENTRY, (last - first) / ENTRY - 1, 0);
    }
    this.mend(node, first, level);
  }

  private putInLeaf(leaf: number, start: number, end: number, value: number): void {
    const { cells } = this;
    let at = this.firstAfter(leaf, start);
    if (at < this.endOf(leaf) && cells[at + START] < start) {
      this.splice(leaf, at, 0, 1);
      cells[at + END] = start;
      at += ENTRY;
      this.size++;
    }
    let next = at;
    const last = this.endOf(leaf);
    while (next < last && cells[next + END] <= end) next += ENTRY;
    if (next < last && cells[next + START] < end) cells[next + START] = end;
    const covered = (next - at) / ENTRY;
    const added = value === NO_VALUE ? 0 : 1;
    this.splice(leaf, at, covered, added);
    this.size += added - covered;
    if (added > 0) this.write(at, start, end, value);
  }

  /** Brings an entry up to date with its child: drops it if that is empty, and splits one that is too full. */
  private mend(node: number, at: number, level: number): void {
    const { cells } = this;
    const child = cells[at + ITEM];
    const count = cells[child + COUNT];
    if (count === 0) {
      this.splice(node, at, 1, 0);
      return;
    }
    if (count > WIDTH) {
      const upper = this.newNode();
      const half = count >> 1;
      cells.copyWithin(upper + ENTRIES, child + ENTRIES + half * ENTRY, this.endOf(child));
      this.seal(child, half, level - 1);
      this.seal(upper, count - half, level - 1);
      this.splice(node, at + ENTRY, 0, 1);
      this.writeChild(at + ENTRY, upper);
    }
    this.writeChild(at, child);
  }

  /** Builds the tree anew, without the values before `firstKept` and those that have been overwritten. */
  private rebuild(firstKept: number): void {
    const { cells, values } = this;
    let entries = new Float64Array(this.size * ENTRY);
    let length = 0;
    const places = new Int32Array(values.length);
    const collect = (node: number, level: number): void => {
      for (let at = node + ENTRIES, last = this.endOf(node); at < last; at += ENTRY) {
        const item = cells[at + ITEM];
        if (level > 0) collect(item, level - 1);
        if (level > 0 || item < firstKept) continue;
        places[item] = 1;
        for (let i = 0; i < ENTRY; i++) entries[length++] = cells[at + i];
      }
    };
    collect(this.root, this.height);
    this.values = [];
    for (let i = firstKept; i < values.length; i++) if (places[i] === 1) places[i] = this.values.push(values[i]) - 1;
    for (let at = ITEM; at < length; at += ENTRY) entries[at] = places[entries[at]];

    this.size = this.sizeWhenBuilt = length / ENTRY;
    this.changes = this.used = 0;
    for (let level = 0; ; level++) {
      const count = Math.ceil(length / ENTRY / FILLED) || 1;
      const parents = new Float64Array(count * ENTRY);
      this.reserve(count);
      for (let i = 0; i < count; i++) {
        const own = entries.subarray(i * FILLED * ENTRY, Math.min(length, (i + 1) * FILLED * ENTRY));
        this.root = this.newNode();
        this.cells.set(own, this.root + ENTRIES);
        this.seal(this.root, own.length / ENTRY, level);
        parents.set([own[START], own[own.length - ENTRY + END], this.root], i * ENTRY);
      }
      this.height = level;
      if (count === 1) return;
      entries = parents;
      length = parents.length;
    }
  }

  /** Gives a node whose entries are written its count and its latest value. */
  private seal(node: number, count: number, level: number): void {
    const { cells } = this;
    let latest = 0;
    cells[node + COUNT] = count;
    for (let at = node + ENTRIES + ITEM, last = this.endOf(node); at < last; at += ENTRY) {
      latest = Math.max(latest, level === 0 ? cells[at] : cells[cells[at] + LATEST]);
    }
    cells[node + LATEST] = latest;
  }

  /** The first entry that ends after this byte. */
  private firstAfter(node: number, byte: number): number {
    const { cells } = this;
    let at = node + ENTRIES;
    // In a row, the processor fetches a node's cache lines together. A binary search would wait for each in turn.
    for (const last = this.endOf(node); at < last && cells[at + END] <= byte; ) at += ENTRY;
    return at;
  }

  private endOf(node: number): number {
    return node + ENTRIES + this.cells[node + COUNT] * ENTRY;
  }

  private sizeOf(node: number, level: number): number {
    if (level === 0) return this.cells[node + COUNT];
    let size = 0;
    for (let at = node + ENTRIES; at < this.endOf(node); at += ENTRY)
      size += this.sizeOf(this.cells[at + ITEM], level - 1);
    return size;
  }

  /** Makes room for `added` entries in place of `removed`. The first new one holds what stood there. */
  private splice(node: number, at: number, removed: number, added: number): void {
    if (added === removed) return;
    this.cells.copyWithin(at + added * ENTRY, at + removed * ENTRY, this.endOf(node));
    this.cells[node + COUNT] += added - removed;
  }

  private write(at: number, start: number, end: number, item: number): void {
    this.cells[at + START] = start;
    this.cells[at + END] = end;
    this.cells[at + ITEM] = item;
  }

  private writeChild(at: number, child: number): void {
    this.write(at, this.cells[child + ENTRIES + START], this.cells[this.endOf(child) - ENTRY + END], child);
  }

  private reserve(nodes: number): void {
    const needed = this.used + nodes * NODE;
    if (needed <= this.cells.length) return;
    const larger = new Float64Array(Math.max(needed, 2 * this.cells.length));
    larger.set(this.cells);
    this.cells = larger;
  }

  /** Its room has been reserved. */
  private newNode(): number {
    this.cells[this.used + COUNT] = 0;
    this.used += NODE;
    return this.used - NODE;
  }
}
