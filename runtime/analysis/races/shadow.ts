// The accesses to one piece of memory, or to one file, that a later access may still race with.
//
// Accesses are kept in series. Those of a series come from one lane, conflict with the same others, and complete in
// the order in which they are added. If one of them is ordered before a new access, so are all before it. A series
// therefore keeps only the latest access to each byte, and a new access costs a logarithmic search of each series that
// has something unordered. Requests complete in any order, so they wait apart until they do.
import type { Ranges } from "./byte-ranges";
import { RangeTree } from "./range-tree";

export interface ShadowAccess {
  /** Equal for the accesses of one series. */
  readonly series: string;
  /** Set by the shadow. */
  order: number;
}

export interface RaceRules<Access> {
  /** Whether the two race if they touch the same bytes and are not ordered. `earlier` stands for its series. */
  conflict(earlier: Access, later: Access): boolean;
  isOrdered(earlier: Access, later: Access): boolean;
  /** Whether it is ordered before every access that can still come. */
  isOver(access: Access): boolean;
  /** Accesses that were not over have been dropped, for lack of room. */
  overflowed(): void;
}

const FIRST_SWEEP_AT = 1 << 12;
/** The most ranges that are kept, which bounds the memory at some hundred megabytes. */
const MAX_RANGES = 1 << 21;

export class Shadow<Access extends ShadowAccess> {
  private readonly series = new Map<string, RangeTree<Access>>();
  private readonly pending = new Map<string, RangeTree<Access>>();
  private order = 0;
  private size = 0;
  private sweepAt = FIRST_SWEEP_AT;

  constructor(private readonly rules: RaceRules<Access>) {}

  /** Reports, of each series, one access that races with this one. */
  check(later: Access, ranges: Ranges, report: (earlier: Access) => void): void {
    const { rules } = this;
    const isOrdered = (earlier: Access): boolean => rules.isOrdered(earlier, later);
    for (const trees of [this.series, this.pending]) {
      for (const tree of trees.values()) {
        const { latest } = tree;
        if (!latest || !rules.conflict(latest, later) || isOrdered(latest)) continue;
        let earlier: Access | undefined;
        for (let i = 0; i < ranges.length && !earlier; i += 2) earlier = tree.find(ranges[i], ranges[i + 1], isOrdered);
        if (earlier) report(earlier);
      }
    }
  }

  add(access: Access, ranges: Ranges): void {
    const tree = treeOf(this.series, access.series);
    access.order = this.order++;
    this.size -= tree.size;
    for (let i = 0; i < ranges.length; i += 2) tree.overwrite(ranges[i], ranges[i + 1], access);
    this.size += tree.size;
    if (this.size >= this.sweepAt) this.sweep();
  }

  /** For an access that its request will complete. */
  addPending(access: Access, ranges: Ranges): void {
    const tree = treeOf(this.pending, access.series);
    access.order = this.order++;
    for (let i = 0; i < ranges.length; i += 2) tree.add(ranges[i], ranges[i + 1], access);
  }

  complete(access: Access, ranges: Ranges): void {
    const tree = treeOf(this.pending, access.series);
    for (let i = 0; i < ranges.length; i += 2) tree.remove(ranges[i], access);
    if (tree.size === 0) this.pending.delete(access.series);
    this.add(access, ranges);
  }

  /** Drops the accesses that are over. */
  sweep(): void {
    this.size = 0;
    for (const [key, tree] of this.series) {
      tree.forget((access) => this.rules.isOver(access));
      if (tree.size === 0) this.series.delete(key);
      this.size += tree.size;
    }
    if (this.size >= MAX_RANGES) {
      this.series.clear();
      this.size = 0;
      this.rules.overflowed();
    }
    this.sweepAt = Math.max(FIRST_SWEEP_AT, 2 * this.size);
  }

  get isEmpty(): boolean {
    return this.series.size === 0 && this.pending.size === 0;
  }
}

function treeOf<Access extends ShadowAccess>(trees: Map<string, RangeTree<Access>>, series: string): RangeTree<Access> {
  let tree = trees.get(series);
  if (!tree) {
    tree = new RangeTree();
    trees.set(series, tree);
  }
  return tree;
}
