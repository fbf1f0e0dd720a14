// The data that world ranks have moved to each other, for the matrix and the topology.
import { TRAITS_BY_INDEX } from "../../runtime/analysis/model/kinds";
import type { Cut, Operation } from "../../runtime/analysis/model/types";
import type { Traffic } from "../../runtime/analysis/statistics/statistics";
import { ROOT_PEER } from "../../runtime/trace/events";
import { rankOf } from "../../runtime/trace/lane";
import { entry } from "../../runtime/trace/layout";
import { type Scene, SEND_KIND } from "./scene";

export type TrafficKind = "messages" | "accesses" | "collectives";

/** A collective in which all send to all has too many pairs beyond this many members. */
export const MAX_ALL_TO_ALL = 512;

export interface RunTraffic {
  /** Only the pairs that have traffic. */
  cells: Record<TrafficKind, Traffic[]>;
  /** Whether collectives were left out for their size. */
  isPartial: boolean;
  /** Whether a collective has sent objects whose size the trace lacks, as mpi4py's do. */
  lacksSizes: boolean;
}

class Pairs {
  readonly cells = new Map<number, Traffic>();

  constructor(private readonly ranks: number) {}

  add(from: number, to: number, count: number, bytes: number): void {
    const cell = this.cells.get(from * this.ranks + to);
    if (cell) {
      cell.count += count;
      cell.bytes += bytes;
    } else this.cells.set(from * this.ranks + to, { from, to, count, bytes });
  }
}

export function sumOf(ranks: number, lists: readonly (readonly Traffic[])[]): Traffic[] {
  const sum = new Pairs(ranks);
  for (const list of lists) for (const { from, to, count, bytes } of list) sum.add(from, to, count, bytes);
  return [...sum.cells.values()];
}

/**
 * What has been started by the cut. A collective counts as the standard defines its result, as if each member sent
 * its data straight to those that need it. `counts` chooses the collectives, by one member's part.
 */
export function trafficOf(
  { history, model }: Scene,
  cut: Cut | null,
  counts: (part: Operation) => boolean = () => true,
): RunTraffic {
  const { calls, operations } = history;
  const [messages, accesses, collectives] = [0, 1, 2].map(() => new Pairs(model.ranks));
  // A loop repeats its arguments, so like parts are counted first and split by peer once.
  const repeats = new Map<number, { id: number; times: number }>();
  for (let id = 0; id < operations.length; id++) {
    const call = operations.call[id];
    if (operations.cancelled[id] || (cut && calls.enterNs[call] > cut(calls.lane[call]))) continue;
    const { isTraffic, data } = TRAITS_BY_INDEX[operations.kind[id]];
    const [own, peer] = [rankOf(calls.lane[call]), operations.worldPeer[id]];
    if (operations.collective[id] >= 0) {
      const key = operations.signature[id] * history.communicators.length + operations.comm[id];
      const earlier = repeats.get(key);
      if (earlier) earlier.times++;
      else repeats.set(key, { id, times: 1 });
    } else if (isTraffic && peer >= 0) {
      const pairs = operations.kind[id] === SEND_KIND ? messages : accesses;
      pairs.add(data === "out" ? own : peer, data === "out" ? peer : own, 1, operations.bytes[id]);
    }
  }
  let isPartial = false;
  let lacksSizes = false;
  for (const { id, times } of repeats.values()) {
    const part = history.operation(id);
    if (!part.arguments?.send || part.comm.of || !counts(part)) continue;
    const { flow, send, bytes: total } = part.arguments;
    lacksSizes ||= total === 0 && send.counts[0] < 0;
    if ((flow === "all" || flow === "prefix") && part.comm.everyone.length > MAX_ALL_TO_ALL) isPartial = true;
    else for (const { to, bytes } of sharesOf(part)) collectives.add(rankOf(part.lane), to, times, times * bytes);
  }
  const listOf = ({ cells }: Pairs): Traffic[] => [...cells.values()];
  return {
    cells: { messages: listOf(messages), accesses: listOf(accesses), collectives: listOf(collectives) },
    isPartial,
    lacksSizes,
  };
}

/** What one member of a collective sends to each of the other world ranks. */
function sharesOf({ arguments: given, comm, lane, types, call }: Operation): { to: number; bytes: number }[] {
  const own = rankOf(lane);
  const view = comm.views.get(own);
  if (!given?.send || !view) return [];
  const { flow, root = -1, send } = given;
  const all = view.peers.map((_, rank) => rank);
  const isRoot = comm.remote ? root === ROOT_PEER : root === view.rank;
  const receivers = {
    "from-root": isRoot ? all : [],
    "to-root": [root],
    all,
    prefix: all.slice(view.rank + 1),
    neighbours: given.destinations ?? [],
    none: [],
  }[flow];
  // A Value call gives only its total.
  const valueBytes = given.bytes / (/scatter|alltoall/i.test(call.name) ? receivers.length : 1);
  return receivers.flatMap((rank, i) => {
    const slot = flow === "neighbours" ? i : flow === "to-root" ? 0 : rank;
    const count = entry(send.counts, slot);
    const bytes = count < 0 ? Math.round(valueBytes) : count * (types?.get(entry(send.types, slot))?.size ?? 0);
    const to = view.peers[rank];
    return to === undefined || to === own || !count ? [] : { to, bytes };
  });
}
