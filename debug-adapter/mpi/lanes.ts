// What the model says of one lane.
import type { Model } from "../../runtime/analysis/model/model";
import { accepts } from "../../runtime/analysis/model/operations";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call, LaneState } from "../../runtime/analysis/model/types";
import { awaitedLanes, describeWait, type Need, waitOf } from "../../runtime/analysis/model/waits";
import { formatLane, formatRanks, plural } from "../../runtime/analysis/text";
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

/** Those without whom the lane's call cannot finish, and the same in words: "rank 1", "any rank". */
function awaited(snapshot: Snapshot, lane: Lane): { ranks: number[]; text: string } | null {
  const wait = waitOf(snapshot, lane);
  if (wait) return { ranks: awaitedLanes(wait).map(rankOf), text: describeWait(wait) };
  // An installed MPI starts and ends on all ranks together.
  const name = snapshot.model.header.engine === "embedded" ? "" : (snapshot.lane(lane)?.call?.name ?? "");
  const isLate = ({ lastCall, status }: LaneState): boolean =>
    status !== "finished" && status !== "failed" && (name === "MPI_Finalize" ? lastCall?.name !== name : !lastCall);
  const late = /^MPI_(Init|Finalize)/.test(name) ? snapshot.lanes.slice(0, snapshot.model.ranks).filter(isLate) : [];
  const ranks = late.map((state) => state.lane);
  return ranks.length > 0 ? { ranks, text: formatRanks(ranks) } : null;
}

/** "in MPI_Recv, waiting for rank 1 (paused)"; empty outside a call. */
export function waitingText(snapshot: Snapshot, lane: Lane, isPaused?: (rank: number) => boolean): string {
  const [call, peers] = [snapshot.lane(lane)?.call, awaited(snapshot, lane)];
  if (!call || !peers) return call ? `in ${call.name}` : "";
  const arePaused = isPaused && peers.ranks.length > 0 && peers.ranks.every(isPaused);
  return `in ${call.name}, waiting for ${peers.text}${arePaused ? " (paused)" : ""}`;
}

/** "Blocked by rank 1: MPI_Recv", or as much of it as fits beside a rank's name. */
export function blockedLabel(snapshot: Snapshot, lane: Lane): string {
  const [call, peers] = [snapshot.lane(lane)?.call, awaited(snapshot, lane)];
  const inCall = call ? `Blocked in ${call.name}` : "Blocked";
  const labels =
    peers && !peers.text.startsWith("any")
      ? [
          `Blocked by ${peers.text}: ${call?.name}`,
          `Blocked by ${peers.text}`,
          `Blocked by ${plural(peers.ranks.length, "rank")}`,
        ]
      : [inCall];
  return labels.find(({ length }) => length <= MAX_LABEL) ?? "Blocked";
}

/** Every lane is asked many times a second, and one snapshot covers them all. */
const SNAPSHOT_MS = 10;
const presents = new WeakMap<Model, { timeNs: number; takenMs: number; snapshot: Snapshot }>();

/** Whether, by the events so far, the lane's call cannot finish until another lane has made a call. */
export function isWaiting(model: Model, lane: Lane): boolean {
  if (!model.laneOf(lane).call) return false;
  let present = presents.get(model);
  if (present?.timeNs !== model.timeNs || performance.now() - present.takenMs > SNAPSHOT_MS) {
    present = { timeNs: model.timeNs, takenMs: performance.now(), snapshot: model.now() };
    presents.set(model, present);
  }
  const { snapshot } = present;
  const wait = waitOf(snapshot, lane);
  if (!wait) return awaited(snapshot, lane) !== null;
  // A tracer learns of a wildcard's match only when the receive is complete.
  const isAboutToMatch = ({ kind, operation }: Need): boolean => {
    if (!operation || (kind !== "message" && kind !== "receive")) return false;
    if (kind === "message") return snapshot.queuesOf(rankOf(lane)).unexpected.some((send) => accepts(operation, send));
    return snapshot.queuesOf(operation.worldPeer).posted.some((recv) => accepts(recv, operation));
  };
  return !(wait.any ? wait.needs.some(isAboutToMatch) : wait.needs.every(isAboutToMatch));
}
