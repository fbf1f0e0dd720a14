// A cell describes one message or posted receive. It is named by the index of its first word; 0 is none.
import { EngineError } from "../../engine";
import { lock, unlock } from "./lock";
import { CELL_LOCK, CELL_WORDS, CELLS_USED, FREE_BATCH, MAX_CELLS, type Memory } from "./memory";

// The envelope.
export const CONTEXT = 0;
export const EPOCH = 1;
/** A world rank, or ANY. */
export const SOURCE = 2;
export const TAG = 3;
/** The lane that made the cell, its slot, its operation in the trace (-1: none) and its ticket (-1: none). */
export const LANE = 4;
export const SLOT = 5;
export const OP = 6;
export const TICKET = 7;
/** The time of the maker's latest event: a double. */
export const STAMP = 8;
/** In an inbox or a free batch. */
export const NEXT = 10;
/** In an inbox: whom it is for. A ticket of n tells a receive of its message, and ~n tells a send of its match. */
export const TO_LANE = 11;
export const TO_TICKET = 12;
/** Where the words of the rank start in whose queues it stands; else 0. */
export const QUEUED_AT = 13;
/** Of a receive: its place in its rank's order of posting. */
export const ORDER = 14;
export const BYTES = 14;
export const KIND = 15;
/** Of a receive: 1 where it only reserves its message. */
export const RESERVES = 15;
/** Next and previous, in each of up to four lists. */
export const LINKS = 16;
export const SOURCE_RANK = 24;
/** The payload's byte address among the cells, or the complement of its heap block. */
export const PAYLOAD = 25;
/** How much of a heap block the sender has filled. */
export const WRITTEN = 26;
export const INLINE = 28;
export const INLINE_BYTES = 4 * (CELL_WORDS - INLINE);

const BATCH = 32;
const NEXT_BATCH = ORDER;

/** One lane's free cells. Senders take them and receivers give them back, so the pools even out in batches. */
export class CellPool {
  private readonly free = new Int32Array(3 * BATCH);
  private count = 0;

  constructor(private readonly memory: Memory) {}

  take(): number {
    if (this.count === 0) this.refill();
    return this.free[--this.count];
  }

  give(cell: number): void {
    this.free[this.count] = cell;
    if (++this.count === 3 * BATCH) this.giveBack(BATCH);
  }

  /** For a thread that ends. */
  close(): void {
    while (this.count > 0) this.giveBack(Math.min(this.count, BATCH));
  }

  private refill(): void {
    const { control, cells } = this.memory;
    lock(control, CELL_LOCK);
    const batch = control[FREE_BATCH];
    const used = control[CELLS_USED];
    const exhausted = batch === 0 && used + BATCH >= MAX_CELLS;
    if (batch !== 0) control[FREE_BATCH] = cells[batch + NEXT_BATCH];
    else if (!exhausted) control[CELLS_USED] = used + BATCH;
    unlock(control, CELL_LOCK);

    if (exhausted) {
      throw new EngineError(
        "MPI_ERR_NO_MEM",
        `the job has reached its limit of ${MAX_CELLS} pending messages and receives`,
      );
    }
    if (batch === 0) for (let i = BATCH; i > 0; i--) this.free[this.count++] = (used + i) * CELL_WORDS;
    for (let cell = batch; cell !== 0; cell = cells[cell + NEXT]) this.free[this.count++] = cell;
  }

  private giveBack(count: number): void {
    const { control, cells } = this.memory;
    let batch = 0;
    for (const cell of this.free.subarray(0, count)) {
      cells[cell + NEXT] = batch;
      batch = cell;
    }
    this.free.copyWithin(0, count, this.count);
    this.count -= count;
    lock(control, CELL_LOCK);
    cells[batch + NEXT_BATCH] = control[FREE_BATCH];
    control[FREE_BATCH] = batch;
    unlock(control, CELL_LOCK);
  }
}
