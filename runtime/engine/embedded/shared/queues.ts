// A rank's posted receives and unexpected messages. `base` is where the rank's words start, and every method needs the
// rank's lock.
//
// The oldest few of each stand in a short list beside the lock, which is all that most programs need. The rest go into
// hash chains. A receive has one of four patterns, by which of source and tag it leaves open, and stands in the chain of
// its own key. A message stands in four chains, one for each key that could ask for it. Chains keep the order of
// arrival, which gives non-overtaking, and both sides find their match without looking through the others.
import { ANY } from "../../../trace/events";
import { BYTES, CONTEXT, EPOCH, LINKS, ORDER, QUEUED_AT, SOURCE, TAG } from "./cells";
import {
  BY_PATTERN,
  CHAINED_KIB,
  CHAINED_MESSAGES,
  CHAINED_RECEIVES,
  MESSAGE_LIST,
  type Memory,
  NEXT_ORDER,
  RECEIVE_LIST,
  SHORT_MESSAGES,
  SHORT_RECEIVES,
  TABLES,
} from "./memory";

const OPEN_TAG = 1;
const OPEN_SOURCE = 2;

/** What is asked for. `context` is odd for the engine's own traffic, which never uses wildcards. */
export interface Query {
  readonly context: number;
  readonly epoch: number;
  readonly from: number;
  readonly wantedTag: number;
}

function patternOf(source: number, tag: number): number {
  return (source === ANY ? OPEN_SOURCE : 0) | (tag === ANY ? OPEN_TAG : 0);
}

/** Whether a message fits a query, or a receive fits a message's envelope. Only one of the two has wildcards. */
export function fits(cells: Int32Array, cell: number, { context, epoch, from, wantedTag }: Query): boolean {
  const source = cells[cell + SOURCE];
  const tag = cells[cell + TAG];
  return (
    (source === from || source === ANY || from === ANY) &&
    (tag === wantedTag || tag === ANY || wantedTag === ANY) &&
    cells[cell + EPOCH] === epoch &&
    cells[cell + CONTEXT] === context
  );
}

export class Queues {
  private readonly control: Int32Array;
  private readonly cells: Int32Array;
  private readonly messageTable: number;
  private readonly hashShift: number;

  constructor(memory: Memory) {
    this.control = memory.control;
    this.cells = memory.cells;
    this.messageTable = TABLES + (1 << memory.bucketBits);
    this.hashShift = 32 - memory.bucketBits;
  }

  addReceive(base: number, cell: number): void {
    const { control, cells } = this;
    const length = control[base + RECEIVE_LIST];
    cells[cell + QUEUED_AT] = base;
    if (length < SHORT_RECEIVES && control[base + CHAINED_RECEIVES] === 0) {
      control[base + RECEIVE_LIST] = length + 1;
      control[base + RECEIVE_LIST + length + 1] = cell;
    } else {
      this.chainReceive(base, cell);
    }
  }

  /** False when the message has gone into the chains. */
  addMessage(base: number, cell: number): boolean {
    const { control, cells } = this;
    const length = control[base + MESSAGE_LIST];
    cells[cell + QUEUED_AT] = base;
    if (length < SHORT_MESSAGES && control[base + CHAINED_MESSAGES] === 0) {
      control[base + MESSAGE_LIST] = length + 1;
      control[base + MESSAGE_LIST + length + 1] = cell;
      return true;
    }
    this.chainMessage(base, cell);
    return false;
  }

  /**
   * The oldest cell that fits, or 0: a receive from RECEIVE_LIST for a message's envelope, or a message from
   * MESSAGE_LIST for a query. With `take` it leaves its queue.
   */
  find(base: number, list: number, query: Query, take: boolean): number {
    const { control, cells } = this;
    const lengthAt = base + list;
    const last = lengthAt + control[lengthAt];
    for (let at = lengthAt + 1; at <= last; at++) {
      const cell = control[at];
      if (!fits(cells, cell, query)) continue;
      if (take) this.removeAt(lengthAt, at, cell);
      return cell;
    }
    // The count of chained cells stands just before each list.
    if (control[lengthAt - 1] === 0) return 0;
    const cell = list === RECEIVE_LIST ? this.chainedReceive(base, query) : this.chainedMessage(base, query);
    if (take && cell !== 0) this.unchain(base, list, cell);
    return cell;
  }

  remove(base: number, list: number, cell: number): void {
    const lengthAt = base + list;
    for (let at = lengthAt + this.control[lengthAt]; at > lengthAt; at--) {
      if (this.control[at] !== cell) continue;
      this.removeAt(lengthAt, at, cell);
      return;
    }
    this.unchain(base, list, cell);
  }

  private removeAt(lengthAt: number, index: number, cell: number): void {
    const { control } = this;
    const last = lengthAt + control[lengthAt]--;
    for (let at = index; at < last; at++) control[at] = control[at + 1];
    this.cells[cell + QUEUED_AT] = 0;
  }

  private chainReceive(base: number, cell: number): void {
    const { control, cells } = this;
    const pattern = patternOf(cells[cell + SOURCE], cells[cell + TAG]);
    cells[cell + ORDER] = control[base + NEXT_ORDER]++;
    control[base + CHAINED_RECEIVES]++;
    control[base + BY_PATTERN + pattern]++;
    this.link(base + TABLES + this.bucket(cell, pattern), cell, LINKS);
  }

  private chainMessage(base: number, cell: number): void {
    const { control, cells } = this;
    control[base + CHAINED_MESSAGES]++;
    control[base + CHAINED_KIB] += cells[cell + BYTES] >> 10;
    for (let pattern = 0, patterns = patternsIn(cells[cell + CONTEXT]); pattern < patterns; pattern++) {
      this.link(base + this.messageTable + this.bucket(cell, pattern), cell, LINKS + 2 * pattern);
    }
  }

  private unchain(base: number, list: number, cell: number): void {
    const { control, cells } = this;
    cells[cell + QUEUED_AT] = 0;
    control[base + list - 1]--;
    if (list === RECEIVE_LIST) {
      const pattern = patternOf(cells[cell + SOURCE], cells[cell + TAG]);
      control[base + BY_PATTERN + pattern]--;
      this.unlink(base + TABLES + this.bucket(cell, pattern), cell, LINKS);
      return;
    }
    control[base + CHAINED_KIB] -= cells[cell + BYTES] >> 10;
    for (let pattern = 0, patterns = patternsIn(cells[cell + CONTEXT]); pattern < patterns; pattern++) {
      this.unlink(base + this.messageTable + this.bucket(cell, pattern), cell, LINKS + 2 * pattern);
    }
  }

  private chainedReceive(base: number, envelope: Query): number {
    const { control, cells } = this;
    let best = 0;
    for (let pattern = 0, patterns = patternsIn(envelope.context); pattern < patterns; pattern++) {
      if (control[base + BY_PATTERN + pattern] === 0) continue;
      const cell = this.firstInChain(base + TABLES, pattern, LINKS, envelope);
      if (cell !== 0 && (best === 0 || ((cells[cell + ORDER] - cells[best + ORDER]) | 0) < 0)) best = cell;
    }
    return best;
  }

  private chainedMessage(base: number, query: Query): number {
    const pattern = patternOf(query.from, query.wantedTag);
    return this.firstInChain(base + this.messageTable, pattern, LINKS + 2 * pattern, query);
  }

  private firstInChain(table: number, pattern: number, next: number, query: Query): number {
    const { control, cells } = this;
    const first = control[table + this.bucketOf(query.epoch, query.from, query.wantedTag, pattern)];
    for (let cell = first; cell !== 0; cell = cells[cell + next] === first ? 0 : cells[cell + next]) {
      if (fits(cells, cell, query)) return cell;
    }
    return 0;
  }

  private bucket(cell: number, pattern: number): number {
    const { cells } = this;
    return this.bucketOf(cells[cell + EPOCH], cells[cell + SOURCE], cells[cell + TAG], pattern);
  }

  /** The low bits are the pattern, so that a chain uses one pair of links throughout. */
  private bucketOf(epoch: number, source: number, tag: number, pattern: number): number {
    const sourcePart = pattern & OPEN_SOURCE ? 0 : Math.imul(source, 0x85ebca6b);
    const tagPart = pattern & OPEN_TAG ? 0 : Math.imul(tag, 0x9e3779b1);
    return (((epoch + sourcePart + tagPart) >>> this.hashShift) & ~3) | pattern;
  }

  /** Chains are circular, so that the bucket's one word gives both ends. */
  private link(bucket: number, cell: number, next: number): void {
    const { control, cells } = this;
    const first = control[bucket];
    if (first === 0) {
      control[bucket] = cell;
      cells[cell + next] = cell;
      cells[cell + next + 1] = cell;
      return;
    }
    const last = cells[first + next + 1];
    cells[cell + next] = first;
    cells[cell + next + 1] = last;
    cells[last + next] = cell;
    cells[first + next + 1] = cell;
  }

  private unlink(bucket: number, cell: number, next: number): void {
    const { control, cells } = this;
    const after = cells[cell + next];
    if (after === cell) {
      control[bucket] = 0;
      return;
    }
    const before = cells[cell + next + 1];
    cells[before + next] = after;
    cells[after + next + 1] = before;
    if (control[bucket] === cell) control[bucket] = after;
  }
}

function patternsIn(context: number): number {
  return context & 1 ? 1 : 4;
}
