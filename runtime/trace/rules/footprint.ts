// Which bytes buffers touch, exactly: two of them may interleave without overlapping.

/** Runs of bytes, with their starts and their ends each in ascending order. */
export interface Runs {
  readonly starts: Float64Array;
  readonly ends: Float64Array;
}

/** The bytes touched in one piece of memory. */
export class Footprint<Memory = ArrayBufferLike> {
  start = Number.POSITIVE_INFINITY;
  end = 0;
  runCount = 0;
  /** The greatest common divisor of its strides; 0 where it has none. */
  period = 0;
  /** Four numbers for each series of evenly spaced runs: start, length, count and a stride that is not negative. */
  private readonly series: number[] = [];
  private folded: { period: number; runs: Runs } | null = null;

  constructor(readonly buffer: Memory) {}

  add(first: number, length: number, count: number, stride: number): void {
    const start = stride < 0 ? first + (count - 1) * stride : first;
    const step = count > 1 ? Math.abs(stride) : 0;
    this.series.push(start, length, count, step);
    this.start = Math.min(this.start, start);
    this.end = Math.max(this.end, start + (count - 1) * step + length);
    this.runCount += count;
    if (count > 1) this.period = step === 0 ? 1 : gcd(this.period, step);
  }

  overlapsItself(): boolean {
    if (this.runCount === 1) return false;
    // A stride of 0 leaves a period of 1, which proves nothing.
    return (this.period <= 1 || anyOverlap(this.residues(this.period))) && anyOverlap(this.runs());
  }

  overlaps(other: Footprint<Memory>): boolean {
    if (this.buffer !== other.buffer || this.start >= other.end || other.start >= this.end) return false;
    const period = gcd(this.period, other.period);
    return (
      (period <= 1 || intersect(this.residues(period), other.residues(period))) && intersect(this.runs(), other.runs())
    );
  }

  runs(): Runs {
    const { series } = this;
    const starts = new Float64Array(this.runCount);
    const ends = new Float64Array(this.runCount);
    for (let at = 0, n = 0; at < series.length; at += 4) {
      for (let i = 0; i < series[at + 2]; i++, n++) {
        starts[n] = series[at] + i * series[at + 3];
        ends[n] = starts[n] + series[at + 1];
      }
    }
    return { starts: starts.sort(), ends: ends.sort() };
  }

  /** One run per series, modulo a common stride. Columns of a matrix are told apart by these, without their rows. */
  private residues(period: number): Runs {
    if (this.folded?.period === period) return this.folded.runs;
    const { series } = this;
    const starts: number[] = [];
    const ends: number[] = [];
    for (let at = 0; at < series.length; at += 4) {
      const start = series[at] % period;
      const end = start + series[at + 1];
      starts.push(start);
      ends.push(Math.min(end, period));
      if (end <= period) continue;
      starts.push(0);
      ends.push(end - period);
    }
    this.folded = { period, runs: { starts: new Float64Array(starts).sort(), ends: new Float64Array(ends).sort() } };
    return this.folded.runs;
  }
}

function gcd(a: number, b: number): number {
  return b === 0 ? a : gcd(b, a % b);
}

function anyOverlap({ starts, ends }: Runs): boolean {
  for (let i = 1; i < starts.length; i++) if (starts[i] < ends[i - 1]) return true;
  return false;
}

/** Sorting starts and ends apart pairs them anew, but covers the same bytes. */
function intersect(a: Runs, b: Runs): boolean {
  for (let i = 0, j = 0; i < a.starts.length && j < b.starts.length; ) {
    if (a.ends[i] <= b.starts[j]) i++;
    else if (b.ends[j] <= a.starts[i]) j++;
    else return true;
  }
  return false;
}
