import { TONE_COUNT } from "../tones";
import { nextAbove } from "./bisect";

/** Spans that ascend and do not overlap. */
export interface Spans {
  start: Float64Array;
  end: Float64Array;
}

/** Running totals are kept at every this many spans, which bounds both their memory and the scan after one. */
const BLOCK = 8;

/** Tells how much of any stretch each tone covers, in a time that does not depend on the spans within it. */
export class Density {
  private readonly totals: Float64Array;
  /** The tones that occur; most lanes have only a few. */
  private readonly used: Uint8Array;
  private readonly before = new Float64Array(TONE_COUNT);
  private readonly after = new Float64Array(TONE_COUNT);

  constructor(
    private readonly spans: Spans,
    private readonly tones: Uint8Array,
  ) {
    const { start, end } = spans;
    this.totals = new Float64Array((Math.floor(start.length / BLOCK) + 1) * TONE_COUNT);
    const running = new Float64Array(TONE_COUNT);
    for (let i = 0; i < start.length; i++) {
      running[tones[i]] += end[i] - start[i];
      if ((i + 1) % BLOCK === 0) this.totals.set(running, ((i + 1) / BLOCK) * TONE_COUNT);
    }
    this.used = Uint8Array.from(running.keys()).filter((tone) => running[tone] > 0);
  }

  /** Cuts the axis into buckets of `step` from `from` on, and adds the share of each tone in bucket b to `shares[b * TONE_COUNT + tone]`. */
  addShares(from: number, step: number, shares: Float32Array): void {
    const { before, after, used } = this;
    let index = this.coveredUpTo(from, 0, before);
    for (let at = 0, bucket = 1; at < shares.length; at += TONE_COUNT, bucket++) {
      index = this.coveredUpTo(from + bucket * step, index, after);
      for (let i = 0; i < used.length; i++) {
        const tone = used[i];
        shares[at + tone] += (after[tone] - before[tone]) / step;
        before[tone] = after[tone];
      }
    }
  }

  /** Returns the first span that ends after `position`, which is no earlier than `low`. */
  private coveredUpTo(position: number, low: number, covered: Float64Array): number {
    const { start, end } = this.spans;
    const { tones, totals, used } = this;
    const index = nextAbove(end, position, low);
    const first = index - (index % BLOCK);
    for (let i = 0, at = (first / BLOCK) * TONE_COUNT; i < used.length; i++) covered[used[i]] = totals[at + used[i]];
    for (let i = first; i < index; i++) covered[tones[i]] += end[i] - start[i];
    if (index < start.length && start[index] < position) covered[tones[index]] += position - start[index];
    return index;
  }
}
