import { type Interval, IntervalTree } from "../../trace/rules/interval-tree";
import type { Ranges } from "./byte-ranges";

/** The bytes of things that are under way, which may overlap and end in any order. */
export class HeldRanges<Holder> {
  private readonly tree = new IntervalTree<Holder>();
  private readonly intervals = new Map<Holder, Interval<Holder>[]>();

  get isEmpty(): boolean {
    return this.intervals.size === 0;
  }

  hold(holder: Holder, ranges: Ranges): void {
    const intervals: Interval<Holder>[] = [];
    for (let i = 0; i < ranges.length; i += 2) intervals.push(this.tree.add(ranges[i], ranges[i + 1], holder));
    this.intervals.set(holder, intervals);
  }

  release(holder: Holder): void {
    for (const interval of this.intervals.get(holder) ?? []) this.tree.remove(interval);
    this.intervals.delete(holder);
  }

  /** One that holds any of these bytes. */
  find(ranges: Ranges): Holder | null {
    let found: Holder | null = null;
    for (let i = 0; i < ranges.length && !found; i += 2) found = this.tree.find(ranges[i], ranges[i + 1], () => true);
    return found;
  }
}
