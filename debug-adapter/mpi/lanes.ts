// What the model says of one lane.
import type { Model } from "../../runtime/analysis/model/model";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call } from "../../runtime/analysis/model/types";
import { awaitedLanes, describeWait, waitOf } from "../../runtime/analysis/model/waits";
import { formatLane } from "../../runtime/analysis/text";
import { type Lane, rankOf } from "../../runtime/trace/lane";

/** "Rank 2", "Rank 2 / thread 1". */
export function laneName(lane: Lane): string {
  return formatLane(lane).replace("rank", "Rank");
}

/** The latest of the lane's first `count` calls that the user has written and that `wanted` accepts. */
export function lastCall({ history }: Model, lane: Lane, count: number, wanted = (_: Call) => true): Call | null {
  const ids = history?.callsOf(lane) ?? [];
  for (let index = count - 1; history && index >= 0; index--) {
    const call = history.call(ids[index]);
    if (call.site && wanted(call)) return call;
  }
  return null;
}

/** "in MPI_Recv, waiting for rank 1 (paused)"; empty outside a call. */
export function waitingText(snapshot: Snapshot, lane: Lane, isPaused?: (rank: number) => boolean): string {
  const call = snapshot.lane(lane)?.call;
  const wait = waitOf(snapshot, lane);
  if (!call || !wait) return call ? `in ${call.name}` : "";
  const awaited = awaitedLanes(wait).map(rankOf);
  const arePaused = isPaused && awaited.length > 0 && awaited.every(isPaused);
  return `in ${call.name}, waiting for ${describeWait(wait)}${arePaused ? " (paused)" : ""}`;
}
