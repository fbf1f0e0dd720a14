import { CATEGORY_COUNT } from "../categories";
import { nextAbove } from "./bisect";

/** Spans that ascend and do not overlap. */
export interface Spans {
  start: Float64Array;
  end: Float64Array;
}

/** Running totals are kept at every this many spans, which bounds both their memory and the scan after one. */
const BLOCK = 8;

/** Tells how much of any stretch each category covers, in a time that does not depend on the spans within it. */
export class Density {
  private readonly totals: Float64Array;
  /** The categories that occur; most lanes have only a few. */
  private readonly used: Uint8Array;
  private readonly before = new Float64Array(CATEGORY_COUNT);
  private readonly after = new Float64Array(CATEGORY_COUNT);

  constructor(
    private readonly spans: Spans,
    private readonly categories: Uint8Array,
  ) {
    const { start, end } = spans;
    this.totals = new Float64Array((Math.floor(start.length / BLOCK) + 1) * CATEGORY_COUNT);
    const running = new Float64Array(CATEGORY_COUNT);
    for (let i = 0; i < start.length; i++) {
      running[categories[i]] += end[i] - start[i];
      if ((i + 1) % BLOCK === 0) this.totals.set(running, ((i + 1) / BLOCK) * CATEGORY_COUNT);
    }
    this.used = Uint8Array.from(running.keys()).filter((category) => running[category] > 0);
  }

  /** Cuts the axis into buckets of `step` from `from` on, and adds the share of each category in bucket b to `shares[b * CATEGORY_COUNT + category]`. */
  addShares(from: number, step: number, shares: Float32Array): void {
    const { before, after, used } = this;
    let index = this.coveredUpTo(from, 0, before);
    for (let at = 0, bucket = 1; at < shares.length; at += CATEGORY_COUNT, bucket++) {
      index = this.coveredUpTo(from + bucket * step, index, after);
      for (let i = 0; i < used.length; i++) {
        const category = used[i];
        shares[at + category] += (after[category] - before[category]) / step;
        before[category] = after[category];
      }
    }
  }

  /** Returns the first span that ends after `position`, which is no earlier than `low`. */
  private coveredUpTo(position: number, low: number, covered: Float64Array): number {
    const { start, end } = this.spans;
    const { categories, totals, used } = this;
    const index = nextAbove(end, position, low);
    const first = index - (index % BLOCK);
    for (let i = 0, at = (first / BLOCK) * CATEGORY_COUNT; i < used.length; i++)
      covered[used[i]] = totals[at + used[i]];
    for (let i = first; i < index; i++) covered[categories[i]] += end[i] - start[i];
    if (index < start.length && start[index] < position) covered[categories[index]] += position - start[index];
    return index;
  }
}
