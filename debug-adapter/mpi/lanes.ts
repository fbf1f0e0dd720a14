// What the model says of one lane.
import type { Model } from "../../runtime/analysis/model/model";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call } from "../../runtime/analysis/model/types";
import { awaitedLanes, describeWait, waitOf } from "../../runtime/analysis/model/waits";
import { formatLane, plural } from "../../runtime/analysis/text";
import { type Lane, rankOf } from "../../runtime/trace/lane";
import { MAX_LABEL } from "../debuggee";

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

/** "Blocked in MPI_Recv by rank 1", or as much of it as fits beside a rank's name. */
export function blockedLabel(snapshot: Snapshot, lane: Lane): string {
  const [call, wait] = [snapshot.lane(lane)?.call, waitOf(snapshot, lane)];
  const inCall = call ? `Blocked in ${call.name}` : "Blocked";
  const by = wait && !describeWait(wait).startsWith("any") ? describeWait(wait) : null;
  const count = plural(wait ? awaitedLanes(wait).length : 0, "rank");
  const labels = by ? [`${inCall} by ${by}`, `Blocked by ${by}`, `Blocked by ${count}`] : [inCall];
  return labels.find(({ length }) => length <= MAX_LABEL) ?? "Blocked";
}

const presents = new WeakMap<Model, { timeNs: number; snapshot: Snapshot }>();

/** Whether, by the events so far, the lane's call cannot finish until another lane moves. */
export function isWaiting(model: Model, lane: Lane): boolean {
  if (!model.laneOf(lane).call) return false;
  // Every lane is asked many times a second, and a snapshot covers them all.
  let present = presents.get(model);
  if (present?.timeNs !== model.timeNs) present = { timeNs: model.timeNs, snapshot: model.now() };
  presents.set(model, present);
  return waitOf(present.snapshot, lane) !== null;
}
