// The common case of transport.ts, with its waits and trace records, in AssemblyScript: a short buffered message between
// the short lists of a rank's main thread. V8 compiles it once for all workers, and it is quick from its first call.
// Each function first decides whether it can do all of its work, and otherwise does none.
import {
  ACTIVITY,
  BYTES,
  CONTEXT,
  EPOCH,
  FAULTS,
  JOB_OVER,
  KIND,
  LANE,
  MESSAGE_LIST,
  OP,
  PAYLOAD,
  POOL_CELLS,
  QUEUED_AT,
  RECEIVE_LIST,
  RESERVES,
  RUNNING,
  SHORT_MESSAGES,
  SHORT_RECEIVES,
  SLOT,
  SOURCE,
  SOURCE_RANK,
  STAMP,
  STATE,
  TAG,
  THREADS_STARTED,
  TICKET,
  TO_LANE,
  TO_TICKET,
  WATCHERS,
} from "../shared/layout";
import { nowNs, setOrigin } from "./clock.as";
import {
  field,
  get,
  inboxOf,
  oldestCellFor,
  payloadAt,
  post,
  rankAt,
  removeOldest,
  set,
  setLayout,
  sleep,
  slotAt,
  takeNotice,
  tryLock,
  unlock,
  word,
} from "./memory.as";
import {
  after,
  hasRoom,
  latestNs,
  PREVIEW_BYTES,
  recordAwait,
  recordCollectiveAgain,
  recordComplete,
  recordEnter,
  recordLeave,
  recordMatch,
  recordReceive,
  recordSend,
  setRing,
} from "./records.as";
import { awaitWord, setOwnCore } from "./wait.as";

// As engine.ts and trace/events.ts have them.
const BLOCKING = 1;
const ENTERS = 2;
const LEAVES = 4;
const ANY = -1;
const NULL_PEER = -2;
const NO_COMM = -1;
/** The `op` of a collective's own message, which the trace does not show. */
const UNRECORDED = -1;

/** In place of a list's index: the hash chains must be searched, or something else needs the general path. */
const DECLINED = -1;

/** The lane's slot. That is its rank too in all but `awaitInbox`, since the rest serves only main threads. */
let rank = 0;
let pool: usize = 0;
/** Where the caller puts a preview, or the ids of operations. */
let given: usize = 0;
let timesEnds = true;

export function setUp(slot: i32, cells: usize, rankWords: i32, slots: i32, origin: f64, hasOwnCore: bool): void {
  rank = slot;
  setLayout(cells, rankWords, slots);
  setOrigin(origin);
  setOwnCore(hasOwnCore);
}

export function setUpCalls(ring: usize, free: usize, scratch: usize, isKept: bool): void {
  pool = free;
  given = scratch;
  timesEnds = isKept;
  setRing(ring);
}

/** Where times only order the events, a call ends just after its latest cause. That halves the readings of the clock. */
function endNs(): f64 {
  return timesEnds ? nowNs() : 0;
}

/** False when the inbox is still empty, and the lane should sleep. */
export function awaitInbox(): bool {
  return awaitWord(inboxOf(rank));
}

function rest(): void {
  if (!awaitInbox()) sleep();
}

function isOrdinary(): bool {
  return (get(word(FAULTS)) | get(word(JOB_OVER)) | get(word(rankAt(rank) + THREADS_STARTED))) === 0;
}

/** A send or a receive needs one free cell, and room for one more. */
function canStart(): bool {
  return isOrdinary() && hasRoom() && get(pool) > 0 && get(pool) < POOL_CELLS - 1;
}

function takeCell(): i32 {
  const count = get(pool);
  set(pool, count - 1);
  return get(pool + (count << 2));
}

function giveCell(cell: i32): void {
  const count = get(pool) + 1;
  set(pool, count);
  set(pool + (count << 2), cell);
}

function countActivity(): void {
  const activity = word(slotAt(rank) + ACTIVITY);
  set(activity, get(activity) + 1);
}

function enter(ids: i32, comm: i32, enterNs: f64): void {
  countActivity();
  set(word(slotAt(rank) + STATE), RUNNING);
  recordEnter(ids, comm, enterNs);
}

/** The index of the word in a short list that holds the oldest cell that fits; 0 for none, or DECLINED. */
function find(list: i32, context: i32, epoch: i32, from: i32, tag: i32): i32 {
  for (let at = list + 1, last = list + get(word(list)); at <= last; at++) {
    const cell = get(word(at));
    const source = get(field(cell, SOURCE));
    const itsTag = get(field(cell, TAG));
    if (get(field(cell, EPOCH)) !== epoch || get(field(cell, CONTEXT)) !== context) continue;
    if ((source === from || source === ANY || from === ANY) && (itsTag === tag || itsTag === ANY || tag === ANY))
      return at;
  }
  return get(word(list - 1)) === 0 ? 0 : DECLINED;
}

function isFull(list: i32, capacity: i32): bool {
  return get(word(list)) === capacity || get(word(list - 1)) !== 0;
}

function append(base: i32, list: i32, cell: i32): void {
  const length = get(word(base + list)) + 1;
  set(word(base + list), length);
  set(word(base + list + length), cell);
  set(field(cell, QUEUED_AT), base);
}

function removeAt(list: i32, index: i32): i32 {
  const cell = get(word(index));
  const length = get(word(list));
  for (let at = index; at < list + length; at++) set(word(at), get(word(at + 1)));
  set(word(list), length - 1);
  set(field(cell, QUEUED_AT), 0);
  return cell;
}

function describe(cell: i32, context: i32, epoch: i32, from: i32, tag: i32, op: i32, ticket: i32): void {
  set(field(cell, CONTEXT), context);
  set(field(cell, EPOCH), epoch);
  set(field(cell, SOURCE), from);
  set(field(cell, TAG), tag);
  set(field(cell, LANE), rank);
  set(field(cell, SLOT), rank);
  set(field(cell, OP), op);
  set(field(cell, TICKET), ticket);
  store<f64>(field(cell, STAMP), latestNs());
}

/** Posts a cell to the lane that made `theirs`. */
function tell(theirs: i32, ticket: i32, cell: i32): void {
  set(field(cell, TO_LANE), get(field(theirs, LANE)));
  set(field(cell, TO_TICKET), ticket);
  store<f64>(field(cell, STAMP), latestNs());
  post(get(field(theirs, SLOT)), cell);
}

function stampOf(cell: i32): f64 {
  return load<f64>(field(cell, STAMP));
}

/** Whether its payload lies among the cells, and is not too long. */
function isShort(message: i32, room: i32): bool {
  return get(field(message, PAYLOAD)) >= 0 && get(field(message, BYTES)) <= room;
}

/** As `find`. Unless it declines, it holds the receiver's lock. */
function lockForSend(base: i32, context: i32, epoch: i32, tag: i32): i32 {
  if (!tryLock(base)) return DECLINED;
  const found = find(base + RECEIVE_LIST, context, epoch, rank, tag);
  const mayQueue = !isFull(base + MESSAGE_LIST, SHORT_MESSAGES) && get(word(base + WATCHERS)) === 0;
  if (found > 0 || (found === 0 && mayQueue)) return found;
  unlock(base);
  return DECLINED;
}

function lockForReceive(base: i32, context: i32, epoch: i32, from: i32, tag: i32, room: i32): i32 {
  if (!tryLock(base)) return DECLINED;
  const found = find(base + MESSAGE_LIST, context, epoch, from, tag);
  if (found > 0 ? isShort(get(word(found)), room) : found === 0 && !isFull(base + RECEIVE_LIST, SHORT_RECEIVES))
    return found;
  unlock(base);
  return DECLINED;
}

/**
 * The payload is in the next free cell already. `ids` names the call to enter. `previewBytes` is
 * the length of a value's preview, or -1. False where nothing has been done.
 */
export function send(
  ids: i32,
  flags: i32,
  comm: i32,
  op: i32,
  context: i32,
  epoch: i32,
  dest: i32,
  to: i32,
  sourceRank: i32,
  tag: i32,
  type: i32,
  count: i32,
  kind: i32,
  previewBytes: i32,
): bool {
  if (!canStart()) return false;
  const enterNs = flags & ENTERS ? nowNs() : 0;
  const base = rankAt(to);
  const found = to === NULL_PEER ? 0 : lockForSend(base, context, epoch, tag);
  if (found === DECLINED) return false;
  const message = takeCell();
  const bytes = get(field(message, BYTES));
  const preview = previewBytes < 0 ? payloadAt(get(field(message, PAYLOAD))) : given;
  const kept = previewBytes < 0 ? min(bytes, PREVIEW_BYTES) : previewBytes;
  if (flags & ENTERS) enter(ids, comm, enterNs);
  if (op !== UNRECORDED) recordSend(op, comm, dest, tag, (flags & BLOCKING) !== 0, type, count, bytes, preview, kept);
  describe(message, context, epoch, rank, tag, op, -1);
  set(field(message, SOURCE_RANK), sourceRank);
  set(field(message, KIND), kind);
  if (to === NULL_PEER) giveCell(message);
  else if (found === 0) {
    append(base, MESSAGE_LIST, message);
    unlock(base);
  } else {
    const receive = removeAt(base + RECEIVE_LIST, found);
    unlock(base);
    if (op === UNRECORDED) after(stampOf(receive));
    else recordMatch(rank, op, get(field(receive, LANE)), get(field(receive, OP)), stampOf(receive));
    tell(receive, get(field(receive, TICKET)), message);
    giveCell(receive);
  }
  if (flags & LEAVES) recordLeave(endNs());
  return true;
}

/**
 * Returns the message's cell, which is free again and so must be read at once; or the complement of the cell that has
 * been posted with `ticket`; or 0 where nothing has been done; or 1 for NULL_PEER. With `mayRest`, it waits until the
 * inbox has something.
 */
export function receive(
  ids: i32,
  flags: i32,
  comm: i32,
  op: i32,
  context: i32,
  epoch: i32,
  source: i32,
  from: i32,
  tag: i32,
  type: i32,
  count: i32,
  room: i32,
  ticket: i32,
  mayRest: bool,
): i32 {
  if (!canStart()) return 0;
  const enterNs = flags & ENTERS ? nowNs() : 0;
  const base = rankAt(rank);
  const found = from === NULL_PEER ? 0 : lockForReceive(base, context, epoch, from, tag, room);
  if (found === DECLINED) return 0;
  if (flags & ENTERS) enter(ids, comm, enterNs);
  if (op !== UNRECORDED) recordReceive(op, comm, source, tag, (flags & BLOCKING) !== 0, type, count);
  if (from === NULL_PEER) {
    if (flags & LEAVES) recordLeave(endNs());
    return 1;
  }
  if (found === 0) {
    const cell = takeCell();
    describe(cell, context, epoch, from, tag, op, ticket);
    set(field(cell, RESERVES), 0);
    append(base, RECEIVE_LIST, cell);
    unlock(base);
    if ((flags & (LEAVES | BLOCKING)) === LEAVES) recordLeave(endNs());
    if (!mayRest) return ~cell;
    rest();
    return finishReceive(flags, room, ticket) || ~cell;
  }
  const message = removeAt(base + MESSAGE_LIST, found);
  unlock(base);
  if (op === UNRECORDED) after(stampOf(message));
  else recordMatch(get(field(message, LANE)), get(field(message, OP)), rank, op, stampOf(message));
  const sendersTicket = get(field(message, TICKET));
  if (sendersTicket >= 0) tell(message, ~sendersTicket, takeCell());
  giveCell(message);
  if (flags & LEAVES) recordLeave(endNs());
  return message;
}

/** As `send`, for a collective's own message. */
export function sendPart(context: i32, epoch: i32, to: i32, tag: i32): bool {
  return send(0, 0, 0, UNRECORDED, context, epoch, 0, to, 0, tag, 0, 0, -1, 0);
}

/** As `receive`, for a collective's own message. */
export function receivePart(context: i32, epoch: i32, from: i32, tag: i32, room: i32, ticket: i32, mayRest: bool): i32 {
  return receive(0, 0, 0, UNRECORDED, context, epoch, 0, from, tag, 0, 0, room, ticket, mayRest);
}

/** For a receive that has been posted: its message's cell, as above, if that is the oldest in the inbox; else 0. */
function finishReceive(flags: i32, room: i32, ticket: i32): i32 {
  const message = oldestCellFor(rank);
  if (message === 0 || get(field(message, TO_TICKET)) !== ticket || !isShort(message, room)) return 0;
  collect(message);
  giveCell(message);
  if (flags & LEAVES) recordLeave(endNs());
  return message;
}

function collect(oldest: i32): void {
  removeOldest(rank, oldest);
  countActivity();
  after(stampOf(oldest));
}

/** Waits until the inbox has something, and takes its oldest cell. 0 where it has taken nothing. */
export function awaitCell(): i32 {
  if (!isOrdinary()) return 0;
  rest();
  const cell = oldestCellFor(rank);
  if (cell !== 0) collect(cell);
  return cell;
}

/** Enters a call that waits for all of the given operations. */
export function enterWait(ids: i32, count: i32): bool {
  if (!isOrdinary() || !hasRoom(count)) return false;
  enter(ids, NO_COMM, nowNs());
  recordAwait(given, count);
  return true;
}

/** Enters a call, and records that it repeats the collective in this slot of the recorder's. */
export function enterCollective(ids: i32, comm: i32, op: i32, slot: i32, previewBytes: i32): bool {
  if (!isOrdinary() || !hasRoom()) return false;
  enter(ids, comm, nowNs());
  recordCollectiveAgain(op, slot, given, previewBytes);
  return true;
}

/** First completes this many of the given operations. */
export function leave(completed: i32): bool {
  if (!hasRoom(completed)) return false;
  const timeNs = endNs();
  for (let i = 0; i < completed; i++) recordComplete(get(given + 4 * i), timeNs);
  recordLeave(timeNs);
  return true;
}

/** Waits until the inbox has something, and takes it if that is only a notification. False where it has taken nothing. */
export function awaitNotice(): bool {
  // A notification may stand for something unusual too, which the next turn then finds here.
  if (!isOrdinary()) return false;
  rest();
  return takeNotice(rank);
}
