// Algorithms of logarithmic depth, within one group. In each, a rank waits only for ranks that are earlier in one
// fixed order (nearer the root, or lower), so no cycle can form.
import type { Reducer } from "../../collective";
import { combine } from "./direct";
import type { Schedule, Steps } from "./schedule";

/** Binomial tree: 1. receive from the parent; 2. send to the children, the largest subtree first. */
export function* bcast(schedule: Schedule, root: number, data: Uint8Array): Steps {
  const { size } = schedule;
  const place = (schedule.me - root + size) % size;
  let width = 1;
  while (width < size && (place & width) === 0) width *= 2;
  if (place !== 0) {
    schedule.receive((place - width + root) % size, data);
    yield;
  }
  for (width >>= 1; width > 0; width >>= 1)
    if (place + width < size) schedule.send((place + width + root) % size, data);
  yield;
}

/**
 * Binomial tree onto rank 0, which keeps rank order for any operation: 1. take in each child's run of higher ranks;
 * 2. send the whole to the parent; 3. rank 0 hands the result to the root.
 */
export function* reduce(
  schedule: Schedule,
  root: number,
  send: Uint8Array,
  recv: Uint8Array | null,
  reducer: Reducer,
): Steps {
  const { size, me } = schedule;
  let partial = send;
  let width = 1;
  for (; width < size && (me & width) === 0; width *= 2) {
    if (me + width >= size) continue;
    const higher = new Uint8Array(send.length);
    schedule.receive(me + width, higher);
    yield;
    combine(reducer, partial, higher);
    partial = higher;
  }
  if (me !== 0) schedule.send(me - width, partial);
  else if (root !== 0) schedule.send(root, partial);
  else recv?.set(partial);
  if (me === root && root !== 0) schedule.receive(0, recv as Uint8Array);
  yield;
}

/** Doubling: in round k a rank passes what it has to the rank 2^k above, and takes in from the one 2^k below. */
export function* scan(
  schedule: Schedule,
  send: Uint8Array,
  recv: Uint8Array,
  reducer: Reducer,
  exclusive: boolean,
): Steps {
  const { size, me } = schedule;
  const inclusive = send.slice();
  let before: Uint8Array | null = null;
  for (let width = 1; width < size; width *= 2) {
    if (me + width < size) schedule.send(me + width, inclusive);
    if (me < width) continue;
    const lower = new Uint8Array(send.length);
    schedule.receive(me - width, lower);
    yield;
    combine(reducer, lower, inclusive);
    if (!before) before = lower;
    else if (exclusive) combine(reducer, lower, before);
  }
  if (!exclusive) recv.set(inclusive);
  else if (before) recv.set(before);
}
