// A tracer sees only that bytes of a window have changed between two calls of their rank. In shared memory an access can
// do that too, and its event may come later. So a change counts as a store only if no access ever writes that value there.
import type { Fault } from "../fault";
import { invalidTrace } from "../model/live";
import { commonRanges, type Extent, type Ranges, runsOf } from "../races/byte-ranges";
import type { FaultSink } from "../races/fault-sink";
import { bytesOf } from "./race-faults";
import { type Access, isLock, type Part, type Window } from "./state";

/** As ../../tracer/core/windows.c has it. */
const WATCHED_BYTES = 1024;
export const STORES_SEEN_IN_PART =
  "Loads in a window cannot be seen, and stores only in part: see `data-race` in the manual.";

/** A library may copy the padding of a pair or of a long number along with it. */
const PADDING_BYTES = 16;
const LONGEST_PLAIN_BYTES = 8;
/** Of the races between the same two lines, this many wait for their verdict. */
const MAX_ALIKE = 8;

interface Change {
  readonly at: number;
  readonly value: number;
}

interface Race {
  readonly target: Part;
  readonly changes: readonly Change[];
  readonly fault: Fault;
}

export class DoubtfulStores {
  /** For each byte of a part, a bit for each value that an access has written to it. */
  private readonly written = new WeakMap<Part, Uint8Array>();
  private readonly changes = new WeakMap<Access, readonly Change[]>();
  /** By window, and then by their two lines. */
  private readonly races = new Map<Window, Map<string, Race[]>>();

  constructor(private readonly faults: FaultSink) {}

  /** `ranges` are empty where they are not known. */
  noteWrite({ target, extent, preview }: Access, ranges: Ranges): void {
    const { type, bytes } = extent as Extent;
    if (bytes === 0) return;
    const isPlain = type.layout === null && type.size <= LONGEST_PLAIN_BYTES && ranges.length === 2;
    const spans = ranges.length > 0 ? ranges : [0, WATCHED_BYTES];
    for (let i = 0; i < spans.length; i += 2) {
      const [start, end] = [spans[i], Math.min(WATCHED_BYTES, spans[i + 1] + (isPlain ? 0 : PADDING_BYTES))];
      if (start >= end) continue;
      const bits = this.written.get(target) ?? new Uint8Array(32 * WATCHED_BYTES);
      this.written.set(target, bits);
      const known = isPlain && preview ? Math.min(preview.length, end - start) : 0;
      for (let k = 0; preview && k < known; k++) bits[32 * (start + k) + (preview[k] >> 3)] |= 1 << (preview[k] & 7);
      bits.fill(0xff, 32 * (start + known), 32 * end);
    }
  }

  /** Has `record` make a store of the changes that no access so far explains, if there are any. */
  noteChanges(part: Part, ranges: Ranges, values: Uint8Array, record: (ranges: Ranges) => Access): Access | null {
    const changes: Change[] = [];
    for (let i = 0, next = 0; i < ranges.length; i += 2) {
      if (!(ranges[i + 1] - ranges[i] <= values.length - next)) invalidTrace("a rank's stores lack their values");
      for (let at = ranges[i]; at < ranges[i + 1]; at++) changes.push({ at, value: values[next++] });
    }
    const unexplained = changes.filter((change) => !this.isExplained(part, change));
    if (unexplained.length === 0) return null;
    const store = record(runsOf(unexplained.map(({ at }) => at)));
    this.changes.set(store, unexplained);
    return store;
  }

  /** Takes over a race if one of its sides is such a store. */
  takes(earlier: Access, later: Access, faultOf: () => Fault): boolean {
    const [store, other] = this.changes.has(later) ? [later, earlier] : [earlier, later];
    const all = this.changes.get(store);
    if (!all) return false;
    const { target } = store;
    // A rank may have waited for a flag in its window without any call. A changed buffer is found by its own watch.
    if (other.kind === "buffer" || (other.epoch && isLock(other.epoch) && !target.flags.isEmpty)) return true;
    const byLines = this.races.get(target.window) ?? new Map<string, Race[]>();
    const lines = `${store.call.site?.line} ${other.call.site?.line}`;
    const alike = byLines.get(lines)?.filter((race) => this.holds(race)) ?? [];
    if (alike.length < MAX_ALIKE) {
      const ranges = bytesOf(other);
      const isShared = ({ at }: Change): boolean => commonRanges([at, at + 1], ranges).length > 0;
      alike.push({ target, changes: all.filter(isShared), fault: faultOf() });
    }
    this.races.set(target.window, byLines.set(lines, alike));
    return true;
  }

  /** No more accesses will come to this window, or to any. */
  settle(only?: Window): void {
    for (const [window, byLines] of this.races) {
      if (only && window !== only) continue;
      this.races.delete(window);
      for (const race of [...byLines.values()].flat()) if (this.holds(race)) this.faults.add(race.fault);
    }
  }

  private holds({ target, changes }: Race): boolean {
    return changes.some((change) => !this.isExplained(target, change));
  }

  private isExplained(part: Part, { at, value }: Change): boolean {
    return ((this.written.get(part)?.[32 * at + (value >> 3)] ?? 0) & (1 << (value & 7))) !== 0;
  }
}
