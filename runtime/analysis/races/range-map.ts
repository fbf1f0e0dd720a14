// The latest value of each byte, as a B-tree of ranges that do not overlap. Each node knows its latest value, so that a
// search for one that is not yet ordered skips whole nodes. Nodes are split when full and dropped when empty.

/** `order` rises with each value that is put in a map. */
export interface Ordered {
  readonly order: number;
}

/** Wide nodes keep a search within few cache lines, even over millions of ranges. */
const WIDTH = 64;

class Node<Value extends Ordered> {
  /** A leaf's entries are ranges with `values`; any other node's are the spans of its `children`. */
  starts: number[] = [];
  ends: number[] = [];
  values: Value[] = [];

  /** No value in it is later than `latest`, which may have been overwritten since. */
  constructor(
    public latest: Value,
    public children: Node<Value>[] | null,
  ) {}

  /** The first entry that ends after this byte. */
  firstAfter(byte: number): number {
    const { ends } = this;
    let low = 0;
    for (let high = ends.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (ends[middle] > byte) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  /** Replaces `count` children from `first` with these, leaving out empty ones. */
  replace(first: number, count: number, nodes: readonly Node<Value>[]): void {
    const kept = nodes.filter(({ starts }) => starts.length > 0);
    this.children?.splice(first, count, ...kept);
    this.starts.splice(first, count, ...kept.map(({ starts }) => starts[0]));
    this.ends.splice(first, count, ...kept.map(({ ends }) => ends[ends.length - 1]));
  }

  /** Itself, or if it is too full its two halves. */
  pieces(): Node<Value>[] {
    if (this.starts.length <= WIDTH) return [this];
    const half = this.starts.length >> 1;
    const upper = new Node(this.latest, this.children?.splice(half) ?? null);
    upper.starts = this.starts.splice(half);
    upper.ends = this.ends.splice(half);
    upper.values = this.values.splice(half);
    for (const node of [this, upper]) {
      const values = node.children?.map(({ latest }) => latest) ?? node.values;
      node.latest = values.reduce((a, b) => (a.order > b.order ? a : b));
    }
    return [this, upper];
  }

  get size(): number {
    return this.children?.reduce((sum, { size }) => sum + size, 0) ?? this.values.length;
  }
}

export class RangeMap<Value extends Ordered> {
  /** The number of ranges. */
  size = 0;
  private root: Node<Value> | null = null;

  get latest(): Value | undefined {
    return this.root?.latest;
  }

  /** Gives these bytes to `value`, in amortised logarithmic time. */
  set(start: number, end: number, value: Value): void {
    this.root ??= new Node(value, null);
    this.put(this.root, start, end, value);
    if (this.root.starts.length <= WIDTH) return;
    const halves = this.root.pieces();
    this.root = new Node(value, []);
    this.root.replace(0, 0, halves);
  }

  /** The first value in these bytes that is not ordered. If that holds for a value, it must for all earlier ones. */
  find(start: number, end: number, isOrdered: (value: Value) => boolean, node = this.root): Value | undefined {
    if (!node) return undefined;
    const { starts, ends, values, children } = node;
    for (let i = node.firstAfter(start); i < starts.length && starts[i] < end; i++) {
      // At most two children lie partly in the range. Searching those is cheaper than looking at their latest values.
      const isInside = starts[i] >= start && ends[i] <= end;
      if (children ? isInside && isOrdered(children[i].latest) : isOrdered(values[i])) continue;
      const found = children ? this.find(start, end, isOrdered, children[i]) : values[i];
      if (found) return found;
    }
    return undefined;
  }

  /**
   * Removes the values that are over. If that holds for a value, it must for all earlier ones. Returns an order that no
   * value which stays is below.
   */
  forget(isOver: (value: Value) => boolean): number {
    let [overUpTo, keptFrom] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    const stays = (value: Value): boolean => {
      if (value.order > overUpTo && value.order < keptFrom) {
        if (isOver(value)) overUpTo = value.order;
        else keptFrom = value.order;
      }
      return value.order > overUpTo;
    };
    const filter = (node: Node<Value>): Node<Value> => {
      const { children, values } = node;
      if (children) {
        node.replace(0, children.length, children.filter(({ latest }) => stays(latest)).map(filter));
      } else if (!values.every(stays)) {
        node.starts = node.starts.filter((_, i) => stays(values[i]));
        node.ends = node.ends.filter((_, i) => stays(values[i]));
        node.values = values.filter(stays);
      }
      return node;
    };
    this.size = this.root ? filter(this.root).size : 0;
    if (this.size === 0) this.root = null;
    return keptFrom;
  }

  /** With no `value`, it clears the bytes. */
  private put(node: Node<Value>, start: number, end: number, value: Value | null): void {
    const { starts, ends, children } = node;
    if (value) node.latest = value;
    if (!children) {
      this.putInLeaf(node, start, end, value);
      return;
    }
    const first = Math.min(node.firstAfter(start), children.length - 1);
    let last = first;
    while (starts[last + 1] < end) last++;
    const child = children[first];
    this.put(child, start, end, value);
    if (last === first && child.starts.length > 0 && child.starts.length <= WIDTH) {
      starts[first] = child.starts[0];
      ends[first] = child.ends[child.ends.length - 1];
      return;
    }
    for (let i = first + 1; i < last; i++) this.size -= children[i].size;
    if (last > first) this.put(children[last], start, end, null);
    node.replace(first, last - first + 1, last > first ? [...child.pieces(), children[last]] : child.pieces());
  }

  private putInLeaf(leaf: Node<Value>, start: number, end: number, value: Value | null): void {
    const { starts, ends, values } = leaf;
    const insert = (at: number, from: number, to: number, inserted: Value): void => {
      for (let i = starts.length; i > at; i--) {
        starts[i] = starts[i - 1];
        ends[i] = ends[i - 1];
        values[i] = values[i - 1];
      }
      starts[at] = from;
      ends[at] = to;
      values[at] = inserted;
      this.size++;
    };
    let at = leaf.firstAfter(start);
    if (value && starts[at] === start && ends[at] === end) {
      values[at] = value;
      return;
    }
    if (starts[at] < start) {
      insert(at, starts[at], start, values[at]);
      at++;
    }
    let covered = 0;
    while (ends[at + covered] <= end) covered++;
    if (covered > 0) for (const list of [starts, ends, values]) list.splice(at, covered);
    this.size -= covered;
    if (starts[at] < end) starts[at] = end;
    if (value) insert(at, start, end, value);
  }
}
