export interface Interval<T> {
  readonly start: number;
  readonly end: number;
  readonly value: T;
}

interface Node<T> extends Interval<T> {
  /** Orders equal starts. Scrambled, it is the node's priority. */
  readonly serial: number;
  readonly priority: number;
  /** The highest end in its subtree. */
  reach: number;
  left: Node<T> | null;
  right: Node<T> | null;
}

/** Half-open intervals in a treap: each operation takes logarithmic time, plus the intervals that it meets. */
export class IntervalTree<T> {
  private root: Node<T> | null = null;
  private serials = 0;

  add(start: number, end: number, value: T): Interval<T> {
    const serial = this.serials++;
    const stirred = Math.imul(serial ^ (serial >>> 16), 0x85ebca6b);
    const priority = Math.imul(stirred ^ (stirred >>> 13), 0xc2b2ae35) >>> 2;
    const node: Node<T> = { start, end, value, serial, priority, reach: end, left: null, right: null };
    this.root = insert(this.root, node);
    return node;
  }

  remove(interval: Interval<T>): void {
    this.root = remove(this.root as Node<T>, interval as Node<T>);
  }

  /** The first value that `accept` takes, among the intervals that overlap this one. */
  find(start: number, end: number, accept: (value: T) => boolean): T | null {
    return search(this.root, start, end, accept);
  }
}

function search<T>(node: Node<T> | null, start: number, end: number, accept: (value: T) => boolean): T | null {
  if (node === null || node.reach <= start) return null;
  const found = search(node.left, start, end, accept);
  if (found !== null || node.start >= end) return found;
  return node.end > start && accept(node.value) ? node.value : search(node.right, start, end, accept);
}

function precedes<T>(a: Node<T>, b: Node<T>): boolean {
  return a.start < b.start || (a.start === b.start && a.serial < b.serial);
}

function linked<T>(node: Node<T>, left: Node<T> | null, right: Node<T> | null): Node<T> {
  node.left = left;
  node.right = right;
  node.reach = Math.max(node.end, left?.reach ?? 0, right?.reach ?? 0);
  return node;
}

function insert<T>(root: Node<T> | null, node: Node<T>): Node<T> {
  if (root === null) return node;
  if (precedes(node, root)) {
    const left = insert(root.left, node);
    if (left.priority <= root.priority) return linked(root, left, root.right);
    return linked(left, left.left, linked(root, left.right, root.right));
  }
  const right = insert(root.right, node);
  if (right.priority <= root.priority) return linked(root, root.left, right);
  return linked(right, linked(root, root.left, right.left), right.right);
}

function remove<T>(root: Node<T>, node: Node<T>): Node<T> | null {
  if (root === node) return join(node.left, node.right);
  return precedes(node, root)
    ? linked(root, remove(root.left as Node<T>, node), root.right)
    : linked(root, root.left, remove(root.right as Node<T>, node));
}

function join<T>(left: Node<T> | null, right: Node<T> | null): Node<T> | null {
  if (left === null || right === null) return left ?? right;
  return left.priority > right.priority
    ? linked(left, left.left, join(left.right, right))
    : linked(right, join(left, right.left), right.right);
}
