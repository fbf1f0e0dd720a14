// Picks the algorithm for each collective that is made of messages. In shared memory a hop costs a wake-up and a copy, so trees win only for
// many ranks or long messages.
import { concatBytes } from "../../../trace/bytes";
import type { Collective, Reducer } from "../../collective";
import * as direct from "./direct";
import type { Schedule, Steps } from "./schedule";
import * as trees from "./trees";

/** Up to this many ranks, everyone may send to everyone. */
const ALL_TO_ALL_RANKS = 3;
/** Under a debugger they do so at any size, unless that would put more than this many bytes under way. */
const ALL_TO_ALL_BYTES = 1 << 26;
/** Up to this many ranks, one may serve all the others. */
const ONE_SERVER_RANKS = 32;

const NOTHING = new Uint8Array(0);
const NO_REDUCTION: Reducer = { combine: () => {}, commutative: true, predefined: null };

function allToAll(schedule: Schedule, bytes: number): boolean {
  const { size, me, link } = schedule;
  return me < 0 || size <= ALL_TO_ALL_RANKS || (link.direct && size * size * bytes <= ALL_TO_ALL_BYTES);
}

/** What is short enough to buffer goes directly, since a rank that only sends that much must not have to wait. */
function rootedDirectly(schedule: Schedule, data: Uint8Array | null): boolean {
  return data === null || data.length <= schedule.link.eagerLimit || allToAll(schedule, data.length);
}

function throughRankZero(schedule: Schedule, bytes: number): boolean {
  return schedule.size <= ONE_SERVER_RANKS && bytes <= schedule.link.eagerLimit;
}

export function* allreduce(schedule: Schedule, send: Uint8Array, recv: Uint8Array, reducer: Reducer): Steps {
  if (allToAll(schedule, send.length)) {
    yield* direct.allreduce(schedule, send, recv, reducer);
    return;
  }
  const family = throughRankZero(schedule, send.length) ? direct : trees;
  yield* family.reduce(schedule, 0, send, recv, reducer);
  yield* family.bcast(schedule, 0, recv);
}

export function barrier(schedule: Schedule): Steps {
  return allreduce(schedule, NOTHING, NOTHING, NO_REDUCTION);
}

export function* allgather(schedule: Schedule, send: Uint8Array, recv: readonly Uint8Array[]): Steps {
  const total = recv.reduce((sum, block) => sum + block.length, 0);
  if (allToAll(schedule, total / schedule.size)) {
    yield* direct.exchange(schedule, direct.repeated(schedule, send), recv);
    return;
  }
  yield* direct.gather(schedule, 0, send, recv);
  const whole = schedule.me === 0 ? concatBytes(recv) : new Uint8Array(total);
  yield* (throughRankZero(schedule, total) ? direct : trees).bcast(schedule, 0, whole);
  let at = 0;
  for (const block of recv) {
    block.set(whole.subarray(at, at + block.length));
    at += block.length;
  }
}

function* reduceScatter(
  schedule: Schedule,
  rank: number,
  call: Extract<Collective, { kind: "reduce-scatter" }>,
): Steps {
  const whole = new Uint8Array(call.blockBytes.reduce((sum, bytes) => sum + bytes, 0));
  let at = 0;
  const blocks = call.blockBytes.map((bytes) => {
    at += bytes;
    return whole.subarray(at - bytes, at);
  });
  if (allToAll(schedule, whole.length)) {
    yield* direct.allreduce(schedule, call.send, whole, call.reducer);
    call.recv.set(blocks[rank]);
    return;
  }
  yield* (throughRankZero(schedule, whole.length) ? direct : trees).reduce(schedule, 0, call.send, whole, call.reducer);
  yield* direct.scatter(schedule, 0, blocks, call.recv);
}

/** The length of its longest message on this rank. Infinity where its algorithm does not send first in each step. */
export function longestMessage(call: Collective): number {
  switch (call.kind) {
    case "bcast":
      return call.data?.length ?? 0;
    case "gather":
    case "scatter":
    case "reduce":
    case "scan":
    case "exscan":
    case "alltoall":
    case "neighbours":
      return [call.send ?? [], call.recv ?? []].flat().reduce((most, { length }) => Math.max(most, length), 0);
    default:
      return Number.POSITIVE_INFINITY;
  }
}

/** `rank` is this rank's place in its own group. */
export function algorithmFor(schedule: Schedule, rank: number, call: Collective): Steps {
  switch (call.kind) {
    case "barrier":
      return barrier(schedule);
    case "bcast":
      return rootedDirectly(schedule, call.data)
        ? direct.bcast(schedule, call.root, call.data)
        : trees.bcast(schedule, call.root, call.data as Uint8Array);
    case "gather":
      return direct.gather(schedule, call.root, call.send, call.recv);
    case "scatter":
      return direct.scatter(schedule, call.root, call.send, call.recv);
    case "allgather":
      return allgather(schedule, call.send, call.recv);
    case "alltoall":
      return direct.exchange(schedule, call.send, call.recv);
    case "reduce":
      return rootedDirectly(schedule, call.send)
        ? direct.reduce(schedule, call.root, call.send, call.recv, call.reducer)
        : trees.reduce(schedule, call.root, call.send as Uint8Array, call.recv, call.reducer);
    case "allreduce":
      return allreduce(schedule, call.send, call.recv, call.reducer);
    case "scan":
    case "exscan":
      return trees.scan(schedule, call.send, call.recv, call.reducer, call.kind === "exscan");
    case "reduce-scatter":
      return reduceScatter(schedule, rank, call);
    case "neighbours":
      return direct.neighbours(schedule, call);
  }
}
