// A rank's posted receives and unexpected messages. Every function here needs that rank's lock.
//
// A receive has one of four patterns, by which of source and tag it leaves open, and stands in the hash chain of its
// own key. A message stands in four chains, one for each key that could ask for it. Chains keep the order of arrival,
// which gives non-overtaking, and both sides find their match without looking through the others.
// A receive that is posted alone stands beside the lock instead, which saves its sender two cache misses.
import { ANY } from "../../../trace/events";
import { BYTES, CONTEXT, EPOCH, LINKS, ORDER, QUEUED_AT, SOURCE, TAG } from "./cells";
import { BACKLOG, BACKLOG_KIB, FRONT, type Memory, NEXT_ORDER, POSTED, TABLES } from "./memory";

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

export function fits(cells: Int32Array, message: number, query: Query): boolean {
  return (
    cells[message + EPOCH] === query.epoch &&
    cells[message + CONTEXT] === query.context &&
    (query.from === ANY || cells[message + SOURCE] === query.from) &&
    (query.wantedTag === ANY || cells[message + TAG] === query.wantedTag)
  );
}

function accepts(cells: Int32Array, receive: number, message: number): boolean {
  return (
    cells[receive + EPOCH] === cells[message + EPOCH] &&
    cells[receive + CONTEXT] === cells[message + CONTEXT] &&
    (cells[receive + SOURCE] === ANY || cells[receive + SOURCE] === cells[message + SOURCE]) &&
    (cells[receive + TAG] === ANY || cells[receive + TAG] === cells[message + TAG])
  );
}

export class Queues {
  private readonly control: Int32Array;
  private readonly cells: Int32Array;
  private readonly messageTable: number;
  private readonly hashShift: number;

  constructor(private readonly memory: Memory) {
    this.control = memory.control;
    this.cells = memory.cells;
    this.messageTable = TABLES + (1 << memory.bucketBits);
    this.hashShift = 32 - memory.bucketBits;
  }

  addReceive(rank: number, cell: number): void {
    const { control, cells } = this;
    const base = this.memory.rankAt(rank);
    cells[cell + QUEUED_AT] = rank + 1;
    const at = base + POSTED;
    if ((control[base + FRONT] | control[at] | control[at + 1] | control[at + 2] | control[at + 3]) === 0) {
      control[base + FRONT] = cell;
      return;
    }
    const pattern = patternOf(cells[cell + SOURCE], cells[cell + TAG]);
    cells[cell + ORDER] = control[base + NEXT_ORDER]++;
    control[base + POSTED + pattern]++;
    this.link(base + TABLES + this.bucket(cell, pattern), cell, LINKS);
  }

  removeReceive(rank: number, cell: number): void {
    const { cells } = this;
    const base = this.memory.rankAt(rank);
    cells[cell + QUEUED_AT] = 0;
    if (this.control[base + FRONT] === cell) {
      this.control[base + FRONT] = 0;
      return;
    }
    const pattern = patternOf(cells[cell + SOURCE], cells[cell + TAG]);
    this.control[base + POSTED + pattern]--;
    this.unlink(base + TABLES + this.bucket(cell, pattern), cell, LINKS);
  }

  /** The earliest posted receive that the message fits, or 0. */
  findReceive(rank: number, message: number): number {
    const { control, cells } = this;
    const base = this.memory.rankAt(rank);
    const front = control[base + FRONT];
    if (front !== 0 && accepts(cells, front, message)) return front;
    let best = 0;
    for (let pattern = 0, patterns = this.patterns(message); pattern < patterns; pattern++) {
      if (control[base + POSTED + pattern] === 0) continue;
      const first = control[base + TABLES + this.bucket(message, pattern)];
      for (let cell = first; cell !== 0; cell = cells[cell + LINKS] === first ? 0 : cells[cell + LINKS]) {
        if (accepts(cells, cell, message)) {
          if (best === 0 || ((cells[cell + ORDER] - cells[best + ORDER]) | 0) < 0) best = cell;
          break;
        }
      }
    }
    return best;
  }

  addMessage(rank: number, cell: number): void {
    const base = this.memory.rankAt(rank);
    this.cells[cell + QUEUED_AT] = rank + 1;
    this.control[base + BACKLOG]++;
    this.control[base + BACKLOG_KIB] += this.cells[cell + BYTES] >> 10;
    for (let pattern = 0, patterns = this.patterns(cell); pattern < patterns; pattern++) {
      this.link(base + this.messageTable + this.bucket(cell, pattern), cell, LINKS + 2 * pattern);
    }
  }

  removeMessage(rank: number, cell: number): void {
    const base = this.memory.rankAt(rank);
    this.cells[cell + QUEUED_AT] = 0;
    this.control[base + BACKLOG]--;
    this.control[base + BACKLOG_KIB] -= this.cells[cell + BYTES] >> 10;
    for (let pattern = 0, patterns = this.patterns(cell); pattern < patterns; pattern++) {
      this.unlink(base + this.messageTable + this.bucket(cell, pattern), cell, LINKS + 2 * pattern);
    }
  }

  /** The oldest unexpected message that fits, or 0. */
  findMessage(rank: number, query: Query): number {
    const { control, cells } = this;
    const base = this.memory.rankAt(rank);
    if (control[base + BACKLOG] === 0) return 0;
    const pattern = patternOf(query.from, query.wantedTag);
    const next = LINKS + 2 * pattern;
    const first = control[base + this.messageTable + this.bucketOf(query.epoch, query.from, query.wantedTag, pattern)];
    for (let cell = first; cell !== 0; cell = cells[cell + next] === first ? 0 : cells[cell + next]) {
      if (fits(cells, cell, query)) return cell;
    }
    return 0;
  }

  private patterns(message: number): number {
    return this.cells[message + CONTEXT] & 1 ? 1 : 4;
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
