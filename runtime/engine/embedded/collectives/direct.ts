// Algorithms of one step, in which all data goes straight to whoever needs it. They serve intercommunicators too.
// None can deadlock: a rank starts all of its sends and receives before it waits for any.
import { NULL_PEER, ROOT_PEER } from "../../../trace/events";
import type { Collective, Reducer } from "../../collective";
import type { Schedule, Steps } from "./schedule";

type Blocks = readonly Uint8Array[];

export function isRoot(schedule: Schedule, root: number): boolean {
  return root === ROOT_PEER || root === schedule.me;
}

/** Sends go first, because under IN_PLACE a receive may overwrite what is to be sent. */
export function* exchange(schedule: Schedule, send: Blocks | null, recv: Blocks | null): Steps {
  const { size, me } = schedule;
  for (let step = 1; send && step <= size; step++) {
    const peer = (me + step + size) % size;
    if (peer !== me) schedule.send(peer, send[peer]);
  }
  if (send && recv && me >= 0) copyOwn(send[me], recv[me]);
  for (let peer = 0; recv && peer < size; peer++) if (peer !== me) schedule.receive(peer, recv[peer]);
  yield;
}

export function repeated(schedule: Schedule, block: Uint8Array): Uint8Array[] {
  return new Array<Uint8Array>(schedule.size).fill(block);
}

export function* gather(schedule: Schedule, root: number, send: Uint8Array | null, recv: Blocks | null): Steps {
  if (isRoot(schedule, root)) {
    if (send && recv && root >= 0) copyOwn(send, recv[root]);
    yield* exchange(schedule, null, recv);
  } else if (root !== NULL_PEER) {
    schedule.send(root, send as Uint8Array);
  }
}

export function* scatter(schedule: Schedule, root: number, send: Blocks | null, recv: Uint8Array | null): Steps {
  if (isRoot(schedule, root)) {
    if (send && recv && root >= 0) copyOwn(send[root], recv);
    yield* exchange(schedule, send, null);
  } else if (root !== NULL_PEER) {
    schedule.receive(root, recv as Uint8Array);
    yield;
  }
}

export function bcast(schedule: Schedule, root: number, data: Uint8Array | null): Steps {
  return data !== null && isRoot(schedule, root)
    ? exchange(schedule, repeated(schedule, data), null)
    : scatter(schedule, root, null, data);
}

export function* reduce(
  schedule: Schedule,
  root: number,
  send: Uint8Array | null,
  recv: Uint8Array | null,
  reducer: Reducer,
): Steps {
  const parts = recv && isRoot(schedule, root) ? emptyParts(schedule, recv.length) : null;
  yield* gather(schedule, root, send, parts);
  if (parts) recv?.set(fold(parts, reducer));
}

export function* allreduce(schedule: Schedule, send: Uint8Array, recv: Uint8Array, reducer: Reducer): Steps {
  const parts = emptyParts(schedule, recv.length);
  yield* exchange(schedule, repeated(schedule, send), parts);
  recv.set(fold(parts, reducer));
}

export function* neighbours(schedule: Schedule, collective: Extract<Collective, { kind: "neighbours" }>): Steps {
  const { cartesian, sources, destinations, send, recv } = collective;
  // On a grid, block i arrives as block i ^ 1, even where both neighbours are one rank.
  destinations.forEach((peer, i) => {
    if (peer !== NULL_PEER) schedule.send(peer, send[i], cartesian ? i : 0);
  });
  sources.forEach((peer, i) => {
    if (peer !== NULL_PEER) schedule.receive(peer, recv[i], cartesian ? i ^ 1 : 0);
  });
  yield;
}

export function combine(reducer: Reducer, lower: Uint8Array, higher: Uint8Array): void {
  if (higher.length > 0) reducer.combine(lower, higher);
}

/** Combines in the order of the binomial tree, so that a result does not depend on the algorithm. */
function fold(parts: Uint8Array[], reducer: Reducer): Uint8Array {
  for (let width = 1; width < parts.length; width *= 2) {
    for (let i = 0; i + width < parts.length; i += 2 * width) {
      combine(reducer, parts[i], parts[i + width]);
      parts[i] = parts[i + width];
    }
  }
  return parts[0];
}

function emptyParts(schedule: Schedule, bytes: number): Uint8Array[] {
  if (bytes === 0) return repeated(schedule, new Uint8Array(0));
  // One allocation, with every part aligned for any element type.
  const stride = 8 * Math.ceil(bytes / 8);
  const storage = new ArrayBuffer(stride * schedule.size);
  const parts: Uint8Array[] = [];
  for (let peer = 0; peer < schedule.size; peer++) parts.push(new Uint8Array(storage, peer * stride, bytes));
  return parts;
}

/** Lengths differ only in a mismatch, which the checks report. */
function copyOwn(from: Uint8Array, to: Uint8Array): void {
  if (from !== to && from.length === to.length) to.set(from);
}
