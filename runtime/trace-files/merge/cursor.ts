import type { RankEvent, RankSource } from "./rank-events";

/** How many events a cursor reads ahead to learn how a receive ends. */
const MAX_AHEAD = 4096;

/** How far the merge has come in one rank. */
export class Cursor {
  /** What is added to the rank's clock. It grows whenever an event would come before its cause. */
  shiftNs = 0;
  /** The corrected time of its next event. */
  dueNs = 0;
  /** The ranks whose next event waits for one of this rank's. */
  readonly followers: Cursor[] = [];

  private ahead: RankEvent[] = [];
  private next = 0;
  /** By operation: the event in `ahead` that ends it. */
  private readonly outcomes = new Map<number, RankEvent>();

  constructor(readonly source: RankSource) {}

  peek(): RankEvent | undefined {
    return this.next < this.ahead.length ? this.ahead[this.next] : this.source.peek();
  }

  skip(): void {
    if (this.next === this.ahead.length) {
      this.source.skip();
      return;
    }
    const op = endedOperation(this.ahead[this.next++]);
    if (op !== undefined) this.outcomes.delete(op);
    if (2 * this.next < this.ahead.length) return;
    this.ahead = this.ahead.slice(this.next);
    this.next = 0;
  }

  /** The coming event that gives the receive's status or cancels it, if the rank has recorded it and it is near. */
  outcomeOf(op: number): RankEvent | undefined {
    while (!this.outcomes.has(op) && this.ahead.length - this.next < MAX_AHEAD) {
      const event = this.source.peek();
      if (!event) break;
      this.source.skip();
      this.ahead.push(event);
      const ended = endedOperation(event);
      if (ended !== undefined) this.outcomes.set(ended, event);
    }
    return this.outcomes.get(op);
  }
}

function endedOperation(event: RankEvent): number | undefined {
  const ends =
    event.kind === "received" || event.kind === "cancelled" || (event.kind === "complete" && event.cancelled);
  return ends ? event.op : undefined;
}
