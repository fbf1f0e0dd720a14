// Some events follow other ranks' events without naming them: a lock follows the latest unlock, and an atomic fetch
// the updates before it. Only the clocks show that order, so such an event must come after all with an earlier time.
import { NEVER } from "../../analysis/model/live";
import type { Model } from "../../analysis/model/model";
import type { Cursor } from "./cursor";
import { isRankNote, type RankEvent } from "./rank-events";

/** How long an event may take to reach its rank's file. A tracer writes to a mapped one. */
const WRITE_LAG_MS = { typescript: 1000, traced: 50 };

export class TimeOrder {
  /** Set when the files will not grow any more. */
  closed = false;
  /** The job's clock is at least this far ahead of ours. */
  private offsetMs = Number.NEGATIVE_INFINITY;
  private readAtMs = 0;

  constructor(
    private readonly model: Model,
    private readonly cursors: readonly Cursor[],
  ) {}

  beginReading(): void {
    this.readAtMs = performance.now();
  }

  governs(event: RankEvent): boolean {
    return !isRankNote(event) && this.model.windows.isOrderedByTime(event);
  }

  /** The position in `ready` of a cursor whose next event is earlier by the ranks' own clocks, or -1. */
  earlierThan({ timeNs }: RankEvent, ready: readonly Cursor[]): number {
    return ready.findIndex((cursor) => (cursor.peek() as RankEvent).timeNs < timeNs);
  }

  /** Whether another rank may still add an earlier event to its file, or has one that waits for such a rank. */
  isTooRecent({ timeNs }: RankEvent, own: Cursor, ready: readonly Cursor[]): boolean {
    if (this.closed) return false;
    const { model } = this;
    const mayBeBehind = (cursor: Cursor, rank: number): boolean =>
      cursor !== own &&
      model.lanes[rank].exitNs === NEVER &&
      !ready.includes(cursor) &&
      (cursor.peek()?.timeNs ?? 0) < timeNs;
    if (!this.cursors.some(mayBeBehind)) return false;
    this.offsetMs = Math.max(this.offsetMs, timeNs / 1e6 - performance.now());
    return timeNs / 1e6 > this.readAtMs + this.offsetMs - WRITE_LAG_MS[model.isTraced ? "traced" : "typescript"];
  }
}
