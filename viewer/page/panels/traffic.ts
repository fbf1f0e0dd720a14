import type { Communicator, Cut } from "../../../runtime/analysis/model/types";
import type { Traffic } from "../../../runtime/analysis/statistics/statistics";
import { rankOf } from "../../../runtime/trace/lane";
import { entry } from "../../../runtime/trace/layout";
import { type Scene, SEND_KIND } from "../scene";

/**
 * What the members of `comm` have sent each other by the cut, on any communicator: messages, and the shares of
 * neighbourhood collectives. `from` and `to` are positions in `comm.everyone`.
 */
export function trafficWithin({ history }: Scene, comm: Communicator, cut: Cut): Traffic[] {
  const { calls, operations, signatures } = history;
  const cells = new Map<number, Traffic>();
  const add = (worldFrom: number, worldTo: number, bytes: number): void => {
    const from = comm.positions.get(worldFrom);
    const to = comm.positions.get(worldTo);
    if (from === undefined || to === undefined) return;
    const key = from * comm.everyone.length + to;
    const cell = cells.get(key) ?? { from, to, count: 0, bytes: 0 };
    if (cell.count++ === 0) cells.set(key, cell);
    cell.bytes += bytes;
  };
  for (let id = 0; id < operations.length; id++) {
    const lane = calls.lane[operations.call[id]];
    if (calls.enterNs[operations.call[id]] > cut(lane) || operations.cancelled[id]) continue;
    if (operations.kind[id] === SEND_KIND) add(rankOf(lane), operations.worldPeer[id], operations.bytes[id]);
    if (operations.collective[id] < 0) continue;
    const { arguments: given, types } = signatures[operations.signature[id]];
    if (given?.flow !== "neighbours" || !given.send) continue;
    const peers = history.communicators[operations.comm[id]].members;
    for (const [i, destination] of (given.destinations ?? []).entries()) {
      add(
        rankOf(lane),
        peers[destination],
        entry(given.send.counts, i) * (types?.get(entry(given.send.types, i))?.size ?? 0),
      );
    }
  }
  return [...cells.values()];
}
