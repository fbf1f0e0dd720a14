// A treap of byte ranges by their starts. Each subtree knows its highest end and its latest value, so that a search for
// a value that overlaps a range and is not yet ordered skips whole subtrees.

/** `order` rises with each value that is put in a tree. */
export interface Ordered {
  readonly order: number;
}

export class RangeNode<Value extends Ordered> {
  left: RangeNode<Value> | null = null;
  right: RangeNode<Value> | null = null;
  maxEnd: number;
  latest: Value;

  constructor(
    readonly start: number,
    public end: number,
    public value: Value,
    readonly priority: number,
  ) {
    this.maxEnd = end;
    this.latest = value;
  }

  update(): this {
    const { left, right } = this;
    this.maxEnd = Math.max(this.end, left?.maxEnd ?? this.end, right?.maxEnd ?? this.end);
    this.latest = this.value;
    if (left && left.latest.order > this.latest.order) this.latest = left.latest;
    if (right && right.latest.order > this.latest.order) this.latest = right.latest;
    return this;
  }

  /** Ranges with one start are told apart by their values. */
  precedes(start: number, order: number): boolean {
    return this.start < start || (this.start === start && this.value.order < order);
  }
}

type Tree<Value extends Ordered> = RangeNode<Value> | null;

export class RangeTree<Value extends Ordered> {
  size = 0;
  private root: Tree<Value> = null;
  /** The second result of `split`. */
  private rest: Tree<Value> = null;
  private seed = 0x2545f491;

  /** Adds a range, which may overlap others. */
  add(start: number, end: number, value: Value): void {
    // Xorshift, so that a trace is always checked in the same way.
    this.seed ^= this.seed << 13;
    this.seed ^= this.seed >>> 17;
    this.seed ^= this.seed << 5;
    this.root = this.insert(this.root, new RangeNode(start, end, value, this.seed >> 2));
    this.size++;
  }

  /** Removes what `add` has added. */
  remove(start: number, { order }: Value): void {
    const before = this.split(this.root, start, order);
    this.size -= count(this.split(this.rest, start, order + 1));
    this.root = merge(before, this.rest);
  }

  /** In a tree whose ranges do not overlap: gives these bytes to `value`. It takes amortised logarithmic time. */
  overwrite(start: number, end: number, value: Value): void {
    const first = search(this.root, start, end, null);
    if (first?.start === start && first.end === end) {
      replace(this.root, first, value);
      return;
    }
    if (first) {
      const before = this.split(this.root, start, Number.NEGATIVE_INFINITY);
      const covered = this.split(this.rest, end, Number.NEGATIVE_INFINITY);
      const last = lastOf(covered ?? before) as RangeNode<Value>;
      const lastEnd = last.end;
      this.size -= count(covered);
      shorten(before, start);
      this.root = merge(before, this.rest);
      if (lastEnd > end) this.add(end, lastEnd, last.value);
    }
    this.add(start, end, value);
  }

  /** A value that overlaps these bytes and is not `ordered`. If that holds for a value, it must for all earlier ones. */
  find(start: number, end: number, isOrdered: ((value: Value) => boolean) | null): Value | undefined {
    return search(this.root, start, end, isOrdered)?.value;
  }

  /** The value that was put in last, of those that are left. */
  get latest(): Value | undefined {
    return this.root?.latest;
  }

  /** Removes the values that are `over`. If that holds for a value, it must for all earlier ones. */
  forget(isOver: (value: Value) => boolean): void {
    let [overUpTo, keptFrom] = [Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY];
    const isGone = (value: Value): boolean => {
      if (value.order > overUpTo && value.order < keptFrom) {
        if (isOver(value)) overUpTo = value.order;
        else keptFrom = value.order;
      }
      return value.order <= overUpTo;
    };
    const filter = (node: Tree<Value>): Tree<Value> => {
      if (!node || isGone(node.latest)) return null;
      node.left = filter(node.left);
      node.right = filter(node.right);
      return isGone(node.value) ? merge(node.left, node.right) : node.update();
    };
    this.root = filter(this.root);
    this.size = count(this.root);
  }

  private insert(node: Tree<Value>, added: RangeNode<Value>): RangeNode<Value> {
    const { start, value } = added;
    if (!node || added.priority > node.priority) {
      added.left = this.split(node, start, value.order);
      added.right = this.rest;
      return added.update();
    }
    if (node.precedes(start, value.order)) node.right = this.insert(node.right, added);
    else node.left = this.insert(node.left, added);
    if (added.end > node.maxEnd) node.maxEnd = added.end;
    if (value.order > node.latest.order) node.latest = value;
    return node;
  }

  /** Returns the ranges that precede this one, and leaves the others in `rest`. */
  private split(node: Tree<Value>, start: number, order: number): Tree<Value> {
    if (!node) {
      this.rest = null;
      return null;
    }
    if (node.precedes(start, order)) {
      node.right = this.split(node.right, start, order);
      return node.update();
    }
    const before = this.split(node.left, start, order);
    node.left = this.rest;
    this.rest = node.update();
    return before;
  }
}

function merge<Value extends Ordered>(a: Tree<Value>, b: Tree<Value>): Tree<Value> {
  if (!a || !b) return a ?? b;
  if (a.priority > b.priority) {
    a.right = merge(a.right, b);
    return a.update();
  }
  b.left = merge(a, b.left);
  return b.update();
}

function search<Value extends Ordered>(
  node: Tree<Value>,
  start: number,
  end: number,
  isOrdered: ((value: Value) => boolean) | null,
): Tree<Value> {
  if (!node || node.maxEnd <= start || isOrdered?.(node.latest)) return null;
  const onLeft = search(node.left, start, end, isOrdered);
  if (onLeft || node.start >= end) return onLeft;
  return node.end > start && !isOrdered?.(node.value) ? node : search(node.right, start, end, isOrdered);
}

/** `value` is the latest of all. */
function replace<Value extends Ordered>(root: Tree<Value>, replaced: RangeNode<Value>, value: Value): void {
  for (let node = root; node; node = replaced.start < node.start ? node.left : node.right) {
    node.latest = value;
    if (node === replaced) break;
  }
  replaced.value = value;
}

/** Ends the last range at `end`, if it reaches further. */
function shorten<Value extends Ordered>(node: Tree<Value>, end: number): void {
  if (!node) return;
  if (node.right) shorten(node.right, end);
  else node.end = Math.min(node.end, end);
  node.update();
}

function lastOf<Value extends Ordered>(node: Tree<Value>): Tree<Value> {
  return node?.right ? lastOf(node.right) : node;
}

function count<Value extends Ordered>(node: Tree<Value>): number {
  return node ? 1 + count(node.left) + count(node.right) : 0;
}
