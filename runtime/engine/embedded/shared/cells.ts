import { EngineError } from "../../engine";
import { CELL_LOCK, CELL_WORDS, CELLS_USED, FREE_BATCH, MAX_CELLS, NEXT, ORDER, POOL_CELLS } from "./layout";
import { lock, unlock } from "./lock";
import type { Memory } from "./memory";

export * from "./layout";

const BATCH = POOL_CELLS / 3;
const NEXT_BATCH = ORDER;

/** One lane's free cells. Senders take them and receivers give them back, so the pools even out in batches. */
export class CellPool {
  /** `free` holds their number, and then the cells. */
  constructor(
    private readonly memory: Memory,
    readonly free: Int32Array,
  ) {
    free[0] = 0;
  }

  take(): number {
    const { free } = this;
    if (free[0] === 0) this.refill();
    return free[free[0]--];
  }

  give(cell: number): void {
    const { free } = this;
    const count = ++free[0];
    free[count] = cell;
    if (count === POOL_CELLS) this.giveBack(BATCH);
  }

  /** For a thread that ends. */
  close(): void {
    while (this.free[0] > 0) this.giveBack(Math.min(this.free[0], BATCH));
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
    if (batch === 0) for (let i = BATCH; i > 0; i--) this.give((used + i) * CELL_WORDS);
    for (let cell = batch; cell !== 0; cell = cells[cell + NEXT]) this.give(cell);
  }

  private giveBack(count: number): void {
    const { control, cells } = this.memory;
    let batch = 0;
    for (const cell of this.free.subarray(1, 1 + count)) {
      cells[cell + NEXT] = batch;
      batch = cell;
    }
    this.free.copyWithin(1, 1 + count);
    this.free[0] -= count;
    lock(control, CELL_LOCK);
    cells[batch + NEXT_BATCH] = control[FREE_BATCH];
    control[FREE_BATCH] = batch;
    unlock(control, CELL_LOCK);
  }
}
