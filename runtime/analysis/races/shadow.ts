// The accesses to one piece of memory, or to one file, that a later access may still race with.
//
// Accesses are kept in series. Those of a series come from one lane, conflict with the same others, and complete in
// the order in which they are added. If one of them is ordered before a new access, so are all before it. A series
// therefore keeps only the latest access to each byte, and a new access costs a logarithmic search of each series that
// has something unordered. Requests complete in any order, so they wait apart until they do.
import type { Ranges } from "./byte-ranges";
import { HeldRanges } from "./held-ranges";
import { type Ordered, RangeMap } from "./range-map";

export interface ShadowAccess {
  /** Equal for the accesses of one series. */
  series: string;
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
  private readonly series = new Map<string, RangeMap<Access>>();
  /** By series: the accesses whose requests are not complete, and one that stands for them. */
  private readonly pending = new Map<string, { sample: Access; held: HeldRanges<Access> }>();
  /** At least the bytes of all series. An access to other bytes then costs one search, however many ranks there are. */
  private touched = new RangeMap<Ordered>();
  private order = 0;
  private size = 0;
  private sweepAt = FIRST_SWEEP_AT;

  constructor(private readonly rules: RaceRules<Access>) {}

  /** Reports, of each series, one access that races with this one. */
  check(later: Access, ranges: Ranges, report: (earlier: Access) => void): void {
    const { rules } = this;
    const isOrdered = (earlier: Access): boolean => rules.isOrdered(earlier, later);
    if (findIn(this.touched, ranges, () => false)) {
      for (const map of this.series.values()) {
        const { latest } = map;
        const earlier = latest && !isOrdered(latest) && rules.conflict(latest, later) && findIn(map, ranges, isOrdered);
        if (earlier) report(earlier);
      }
    }
    for (const { sample, held } of this.pending.values()) {
      const earlier = rules.conflict(sample, later) && held.find(ranges);
      if (earlier) report(earlier);
    }
  }

  add(access: Access, ranges: Ranges): void {
    let map = this.series.get(access.series);
    if (!map) {
      map = new RangeMap();
      this.series.set(access.series, map);
    }
    // Millions of accesses may be kept, and then share one string.
    access.series = map.latest?.series ?? access.series;
    access.order = this.order++;
    this.size -= map.size;
    for (let i = 0; i < ranges.length; i += 2) {
      map.set(ranges[i], ranges[i + 1], access);
      this.touched.set(ranges[i], ranges[i + 1], access);
    }
    this.size += map.size;
    if (this.size >= this.sweepAt) this.sweep();
  }

  /** For an access that its request will complete. */
  addPending(access: Access, ranges: Ranges): void {
    const pending = this.pending.get(access.series) ?? { sample: access, held: new HeldRanges() };
    this.pending.set(access.series, pending);
    access.order = this.order++;
    pending.held.hold(access, ranges);
  }

  complete(access: Access, ranges: Ranges): void {
    const held = this.pending.get(access.series)?.held;
    held?.release(access);
    if (held?.isEmpty) this.pending.delete(access.series);
    this.add(access, ranges);
  }

  /** Drops the accesses that are over. */
  sweep(): void {
    this.size = 0;
    let keptFrom = this.order;
    for (const [key, map] of this.series) {
      keptFrom = Math.min(
        keptFrom,
        map.forget((access) => this.rules.isOver(access)),
      );
      if (map.size === 0) this.series.delete(key);
      this.size += map.size;
    }
    if (this.size >= MAX_RANGES) {
      this.series.clear();
      this.size = 0;
      this.rules.overflowed();
    }
    this.touched.forget(({ order }) => order < keptFrom);
    // One old access keeps all later ones in there.
    if (this.touched.size > 2 * this.size + FIRST_SWEEP_AT) {
      this.touched = new RangeMap();
      this.touched.set(Number.NEGATIVE_INFINITY, Number.POSITIVE_INFINITY, { order: this.order - 1 });
    }
    this.sweepAt = Math.max(FIRST_SWEEP_AT, 2 * this.size);
  }

  get isEmpty(): boolean {
    return this.series.size === 0 && this.pending.size === 0;
  }
}

function findIn<Value extends Ordered>(
  map: RangeMap<Value>,
  ranges: Ranges,
  isOrdered: (value: Value) => boolean,
): Value | undefined {
  let found: Value | undefined;
  for (let i = 0; i < ranges.length && !found; i += 2) found = map.find(ranges[i], ranges[i + 1], isOrdered);
  return found;
}
