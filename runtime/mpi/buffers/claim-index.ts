// Finds, among any number of pending buffers, one that overlaps a given buffer.
import type { Footprint } from "../../trace/rules/footprint";
import { type Interval, IntervalTree } from "../../trace/rules/interval-tree";

/** One owner's bytes in one ArrayBuffer. */
export interface IndexEntry<Owner> {
  readonly owner: Owner;
  readonly footprint: Footprint;
  intervals: Interval<IndexEntry<Owner>>[];
}

/** A look-up may meet this many entries that only interleave with it, for each of its runs. */
const NEAR_MISSES_PER_RUN = 16;

/** The entries in one ArrayBuffer: by their spans, or run by run once too many of those cross. */
class BufferIndex<Owner> {
  readonly entries = new Set<IndexEntry<Owner>>();
  private tree = new IntervalTree<IndexEntry<Owner>>();
  private byRun = false;

  add(entry: IndexEntry<Owner>): void {
    const { footprint } = entry;
    this.entries.add(entry);
    if (this.byRun) {
      const { starts, ends } = footprint.runs();
      entry.intervals = Array.from(starts, (start, i) => this.tree.add(start, ends[i], entry));
    } else {
      entry.intervals = [this.tree.add(footprint.start, footprint.end, entry)];
    }
  }

  remove(entry: IndexEntry<Owner>): void {
    this.entries.delete(entry);
    for (const interval of entry.intervals) this.tree.remove(interval);
  }

  overlapping(footprint: Footprint): IndexEntry<Owner> | null {
    if (this.byRun) {
      const { starts, ends } = footprint.runs();
      let found: IndexEntry<Owner> | null = null;
      for (let i = 0; i < starts.length && !found; i++) found = this.tree.find(starts[i], ends[i], () => true);
      return found;
    }
    let met = 0;
    const found = this.tree.find(footprint.start, footprint.end, (entry) => {
      met++;
      return entry.footprint.overlaps(footprint);
    });
    if (met > NEAR_MISSES_PER_RUN * footprint.runCount) {
      this.byRun = true;
      this.tree = new IntervalTree();
      for (const entry of this.entries) this.add(entry);
    }
    return found;
  }
}

export class ClaimIndex<Owner> {
  private readonly buffers = new Map<ArrayBufferLike, BufferIndex<Owner>>();

  add(owner: Owner, footprint: Footprint): IndexEntry<Owner> {
    const entry: IndexEntry<Owner> = { owner, footprint, intervals: [] };
    const index = this.buffers.get(footprint.buffer) ?? new BufferIndex<Owner>();
    if (index.entries.size === 0) this.buffers.set(footprint.buffer, index);
    index.add(entry);
    return entry;
  }

  remove(entry: IndexEntry<Owner>): void {
    const index = this.buffers.get(entry.footprint.buffer) as BufferIndex<Owner>;
    if (index.entries.size === 1) this.buffers.delete(entry.footprint.buffer);
    else index.remove(entry);
  }

  overlapping(footprint: Footprint): Owner | undefined {
    return this.buffers.get(footprint.buffer)?.overlapping(footprint)?.owner;
  }
}
