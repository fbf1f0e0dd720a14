// Writes to a lane's ring as trace/ring.ts and trace/recorder.ts do. docs/trace-format.md fixes the records.
import { get, set } from "./memory.as";

const ENTER = 1;
const LEAVE = 2;
const SEND = 3;
const RECV = 4;
const MATCH = 5;
const AWAIT = 6;
const COMPLETE = 7;
const COLLECTIVE_AGAIN = 11;
const BLOCKING = 4;
const BUFFERED = 8;

// A ring's first bytes.
const HEAD = 0;
const LIMIT = 4;
const TIME = 8;
const DATA = 128;
const RING_MASK = (1 << 17) - 1;

export const PREVIEW_BYTES = 64;
/** The words of the longest call: ENTER, SEND with a whole preview, MATCH and LEAVE. */
const LONGEST_CALL = 6 + 26 + 8 + 4;

let ring: usize = 0;

export function setRing(address: usize): void {
  ring = address;
}

/** For a call, and for this many operations that it awaits or completes. */
export function hasRoom(ops: i32 = 0): bool {
  return get(ring + LIMIT) - get(ring + HEAD) >= LONGEST_CALL + 6 * ops;
}

export function latestNs(): f64 {
  return load<f64>(ring + TIME);
}

/** Keeps later events after another lane's event of this time. */
export function after(timeNs: f64): void {
  if (timeNs > latestNs()) store<f64>(ring + TIME, timeNs);
}

function open(type: i32, size: i32, second: i32): usize {
  const at = ring + DATA + ((get(ring + HEAD) & RING_MASK) << 2);
  set(at, type | (size << 8));
  set(at + 4, second);
  return at;
}

function openTimed(type: i32, size: i32, second: i32, nowNs: f64): usize {
  const at = open(type, size, second);
  const timeNs = nowNs > latestNs() ? nowNs : latestNs() + 1;
  store<f64>(ring + TIME, timeNs);
  store<f64>(at + 8, timeNs);
  return at;
}

function put(record: usize, index: i32, value: i32): void {
  set(record + (index << 2), value);
}

function wordsFor(bytes: i32): i32 {
  return ((bytes + 7) >> 3) << 1;
}

/** Its length, and then its bytes. */
function putPreview(record: usize, index: i32, preview: usize, bytes: i32): void {
  put(record, index, bytes);
  // A preview has room for whole units, and `memory.copy` would be a call into V8.
  for (let at = 0; at < bytes; at += 8) store<u64>(record + 4 * (index + 1) + at, load<u64>(preview + at));
}

function publish(size: i32): void {
  atomic.add<i32>(ring + HEAD, size);
}

/** `ids` is as `Recorder.idsOf` gives it. */
export function recordEnter(ids: i32, comm: i32, nowNs: f64): void {
  const record = openTimed(ENTER, 6, ids >> 20, nowNs);
  put(record, 4, ids & 0xfffff);
  put(record, 5, comm);
  publish(6);
}

export function recordLeave(nowNs: f64): void {
  openTimed(LEAVE, 4, 0, nowNs);
  publish(4);
}

/** `ops` is the address of their ids. */
export function recordAwait(ops: usize, count: i32): void {
  const size = 2 + wordsFor(4 * count);
  const record = open(AWAIT, size, count << 2);
  for (let i = 0; i < count; i++) put(record, 2 + i, get(ops + 4 * i));
  publish(size);
}

export function recordComplete(op: i32, nowNs: f64): void {
  put(openTimed(COMPLETE, 6, op, nowNs), 4, 0);
  publish(6);
}

/** Starts a SEND or a RECV, which begin alike. */
function openOperation(
  kind: i32,
  size: i32,
  op: i32,
  comm: i32,
  peer: i32,
  tag: i32,
  flags: i32,
  type: i32,
  count: i32,
): usize {
  const record = open(kind, size, op);
  put(record, 2, comm);
  put(record, 3, peer);
  put(record, 4, tag);
  put(record, 5, flags);
  put(record, 6, type);
  put(record, 7, count);
  return record;
}

export function recordSend(
  op: i32,
  comm: i32,
  dest: i32,
  tag: i32,
  blocking: bool,
  type: i32,
  count: i32,
  bytes: i32,
  preview: usize,
  previewBytes: i32,
): void {
  const size = 10 + wordsFor(previewBytes);
  const record = openOperation(SEND, size, op, comm, dest, tag, BUFFERED | (blocking ? BLOCKING : 0), type, count);
  put(record, 8, bytes);
  putPreview(record, 9, preview, previewBytes);
  publish(size);
}

/** Straight after its call's ENTER. */
export function recordCollectiveAgain(op: i32, slot: i32, preview: usize, previewBytes: i32): void {
  const size = 6 + wordsFor(previewBytes);
  const record = openTimed(COLLECTIVE_AGAIN, size, op, 0);
  put(record, 4, slot);
  putPreview(record, 5, preview, previewBytes);
  publish(size);
}

export function recordReceive(op: i32, comm: i32, source: i32, tag: i32, blocking: bool, type: i32, count: i32): void {
  openOperation(RECV, 8, op, comm, source, tag, blocking ? BLOCKING : 0, type, count);
  publish(8);
}

export function recordMatch(sendLane: i32, sendOp: i32, recvLane: i32, recvOp: i32, earlierNs: f64): void {
  const record = openTimed(MATCH, 8, 0, earlierNs + 1);
  put(record, 4, sendLane);
  put(record, 5, sendOp);
  put(record, 6, recvLane);
  put(record, 7, recvOp);
  publish(8);
}
