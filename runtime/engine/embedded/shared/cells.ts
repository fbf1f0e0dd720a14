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
/** The rank in whose queues it stands, plus 1; else 0. */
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
/** The heap block of a payload that is not inline, and how much of it the sender has filled. */
export const BLOCK = 25;
export const WRITTEN = 26;
export const INLINE = 28;
export const INLINE_BYTES = 4 * (CELL_WORDS - INLINE);

const BATCH = 32;
const NEXT_BATCH = ORDER;

/** One lane's stock of cells. Senders take them and receivers give them back, so stocks even out in batches. */
export class CellPool {
  private readonly free: number[] = [];

  constructor(private readonly memory: Memory) {}

  take(): number {
    if (this.free.length === 0) this.refill();
    return this.free.pop() as number;
  }

  give(cell: number): void {
    if (this.free.push(cell) >= 3 * BATCH) this.giveBack(BATCH);
  }

  /** For a thread that ends. */
  close(): void {
    if (this.free.length > 0) this.giveBack(this.free.length);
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
    if (batch === 0) for (let i = BATCH; i > 0; i--) this.free.push((used + i) * CELL_WORDS);
    for (let cell = batch; cell !== 0; cell = cells[cell + NEXT]) this.free.push(cell);
  }

  private giveBack(count: number): void {
    const { control, cells } = this.memory;
    let batch = 0;
    for (const cell of this.free.splice(0, count)) {
      cells[cell + NEXT] = batch;
      batch = cell;
    }
    lock(control, CELL_LOCK);
    cells[batch + NEXT_BATCH] = control[FREE_BATCH];
    control[FREE_BATCH] = batch;
    unlock(control, CELL_LOCK);
  }
}
