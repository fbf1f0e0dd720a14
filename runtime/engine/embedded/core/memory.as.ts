// This thread's place in the job's memory, and the counterparts of shared/lock.ts and shared/inbox.ts.
import { ACTIVE, INBOX, NEXT, RANKS_START, SLOT_WORDS, SUPERVISOR_SIGNAL } from "../shared/layout";

// JavaScript does these two. In Node 20, code that V8 has not yet optimised goes wrong after WebAssembly's own wait.
/** Until something is posted to this lane. */
export declare function sleep(): void;
declare function notify(address: usize): void;

const NOTIFIED = 1;
const LOCK_SPINS = 200;

let cellsStart: usize = 0;
let rankWords = 0;
let slotsStart = 0;

export function setLayout(cellsAt: usize, wordsPerRank: i32, firstSlot: i32): void {
  cellsStart = cellsAt;
  rankWords = wordsPerRank;
  slotsStart = firstSlot;
}

/** The control words start at address 0. */
export function word(index: i32): usize {
  return index << 2;
}

export function field(cell: i32, offset: i32): usize {
  return cellsStart + ((cell + offset) << 2);
}

export function payloadAt(offset: i32): usize {
  return cellsStart + offset;
}

export function get(address: usize): i32 {
  return load<i32>(address);
}

export function set(address: usize, value: i32): void {
  store<i32>(address, value);
}

export function rankAt(rank: i32): i32 {
  return RANKS_START + rank * rankWords;
}

export function slotAt(slot: i32): i32 {
  return slotsStart + slot * SLOT_WORDS;
}

/** False where the holder takes long, and sleeping would be better. */
export function tryLock(at: i32): bool {
  for (let spin = 0; spin < LOCK_SPINS; spin++) {
    if (atomic.cmpxchg<i32>(word(at), 0, 1) === 0) return true;
  }
  return false;
}

export function unlock(at: i32): void {
  if (atomic.xchg<i32>(word(at), 0) === 2) notify(word(at));
}

export function inboxOf(slot: i32): usize {
  return word(slotAt(slot) + INBOX);
}

function markInactive(): void {
  if (atomic.sub<i32>(word(ACTIVE), 1) !== 1) return;
  atomic.add<i32>(word(SUPERVISOR_SIGNAL), 1);
  notify(word(SUPERVISOR_SIGNAL));
}

/** Empties an inbox that holds a notification and no cell. */
export function takeNotice(slot: i32): bool {
  return atomic.cmpxchg<i32>(inboxOf(slot), NOTIFIED, 0) === NOTIFIED;
}

/** Hands a cell to a lane. Whoever wakes a lane counts it as active first. */
export function post(slot: i32, cell: i32): void {
  const inbox = inboxOf(slot);
  for (let old = 0; ; ) {
    const asleep = old < 0;
    set(field(cell, NEXT), asleep ? 0 : old & ~NOTIFIED);
    if (asleep) atomic.add<i32>(word(ACTIVE), 1);
    const seen = atomic.cmpxchg<i32>(inbox, old, cell);
    if (seen === old) {
      if (asleep) notify(inbox);
      return;
    }
    if (asleep) markInactive();
    old = seen;
  }
}

/** The oldest cell in a lane's inbox, or 0 where it has none, or a notification too. */
export function oldestCellFor(slot: i32): i32 {
  let cell = atomic.load<i32>(inboxOf(slot));
  if (cell <= 0 || cell & NOTIFIED) return 0;
  while (get(field(cell, NEXT)) !== 0) cell = get(field(cell, NEXT));
  return cell;
}

/** Takes that cell out. Others only ever put newer ones in front. */
export function removeOldest(slot: i32, oldest: i32): void {
  const inbox = inboxOf(slot);
  let seen = atomic.cmpxchg<i32>(inbox, oldest, 0);
  if (seen === (oldest | NOTIFIED)) seen = atomic.cmpxchg<i32>(inbox, seen, NOTIFIED);
  let cell = seen & ~NOTIFIED;
  if (cell === oldest) return;
  while (get(field(cell, NEXT)) !== oldest) cell = get(field(cell, NEXT));
  set(field(cell, NEXT), 0);
}
