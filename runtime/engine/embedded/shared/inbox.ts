// A lane's inbox is one word. Awake, it holds the newest of a chain of cells, plus 1 if the lane was notified without
// one. Asleep, it is negative. Whoever wakes a lane counts it as active first, so ACTIVE is never too low.
import { NEXT } from "./cells";
import { ACTIVE, INBOX, type Memory } from "./memory";

const NOTIFIED = 1;
const ASLEEP = -2;
/** Asleep as well: a change between the two interrupts the wait without waking the lane. */
const ASLEEP_INTERRUPTED = -4;

/** Hands a cell to a lane, or with cell 0 only makes it check for work. */
export function post(memory: Memory, slot: number, cell: number): void {
  const { control, cells } = memory;
  const at = memory.slotAt(slot) + INBOX;
  for (let old = 0; ; ) {
    const asleep = old < 0;
    if (cell !== 0) cells[cell + NEXT] = asleep ? 0 : old & ~NOTIFIED;
    const value = cell !== 0 ? cell : asleep ? NOTIFIED : old | NOTIFIED;
    if (asleep) Atomics.add(control, ACTIVE, 1);
    const seen = Atomics.compareExchange(control, at, old, value);
    if (seen === old) {
      if (asleep) Atomics.notify(control, at);
      return;
    }
    if (asleep) markInactive(memory);
    old = seen;
  }
}

export function notifyAllLanes(memory: Memory): void {
  for (let slot = 0, end = memory.slots; slot < end; slot++) if (memory.isLive(slot)) post(memory, slot, 0);
}

/** Wakes every live lane of the rank. */
export function notifyRank(memory: Memory, rank: number): void {
  post(memory, rank, 0);
  if (memory.slots > memory.ranks) for (const slot of memory.threadsOf(rank)) post(memory, slot, 0);
}

/** Empties the inbox of an awake lane, and returns its cells as a chain, oldest first. */
export function collect(memory: Memory, at: number): number {
  const { cells } = memory;
  let oldest = 0;
  for (let cell = Atomics.exchange(memory.control, at, 0) & ~NOTIFIED; cell !== 0; ) {
    const next = cells[cell + NEXT];
    cells[cell + NEXT] = oldest;
    oldest = cell;
    cell = next;
  }
  return oldest;
}

/** Sleeps until something is posted. `onInterrupt` runs first, and again after each `interruptSleep`, with the lane still asleep. */
export function sleep(memory: Memory, at: number, onInterrupt: (() => void) | null): void {
  const { control } = memory;
  if (Atomics.compareExchange(control, at, 0, ASLEEP) !== 0) return;
  markInactive(memory);
  for (let value = ASLEEP; value < 0; value = Atomics.load(control, at)) {
    onInterrupt?.();
    Atomics.wait(control, at, value);
  }
}

export function interruptSleep(memory: Memory, slot: number): void {
  const at = memory.slotAt(slot) + INBOX;
  const value = Atomics.load(memory.control, at);
  if (value >= 0) return;
  Atomics.compareExchange(memory.control, at, value, value === ASLEEP ? ASLEEP_INTERRUPTED : ASLEEP);
  Atomics.notify(memory.control, at);
}

export function isAsleep(memory: Memory, slot: number): boolean {
  return Atomics.load(memory.control, memory.slotAt(slot) + INBOX) < 0;
}

/** One lane fewer is active. The last one calls the supervisor. */
export function markInactive(memory: Memory): void {
  if (Atomics.sub(memory.control, ACTIVE, 1) === 1) memory.notifySupervisor();
}
