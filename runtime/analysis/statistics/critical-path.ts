// The chain of work that decided the run's length: back from its end, crossing to the late lane at every wait.
import { type Lane, rankOf } from "../../trace/lane";
import type { History } from "../model/history";
import { NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { WaitStates } from "./wait-states";

export interface PathSegment {
  lane: Lane;
  fromNs: number;
  toNs: number;
}

export interface CriticalPath {
  /** In order of time; each starts where the one before it ends. */
  segments: PathSegment[];
  lengthNs: number;
  /** The part of it that is inside calls. */
  mpiNs: number;
  /** By world rank. */
  nsByRank: number[];
}

export function criticalPathOf(model: Model, history: History, { cause }: WaitStates): CriticalPath {
  const { calls } = history;
  const path: CriticalPath = { segments: [], lengthNs: 0, mpiNs: 0, nsByRank: new Array(model.ranks).fill(0) };
  const started = model.lanes.filter(({ startNs }) => startNs !== NEVER);
  if (started.length === 0) return path;
  let { lane, exitNs } = started.reduce((last, other) => (other.exitNs > last.exitNs ? other : last));
  let toNs = Math.min(exitNs, model.timeNs);

  for (let isOver = false; !isOver; ) {
    const ids = history.callsOf(lane);
    let fromNs = Math.min(model.laneOf(lane).startNs, toNs);
    let next: Lane | undefined;
    let countedFromNs = toNs;
    for (let index = history.callCountAt(lane, toNs) - 1; index >= 0 && next === undefined; index--) {
      const id = ids[index];
      let busyNs = calls.enterNs[id];
      const joined = history.extras.get(id)?.joins;
      const lateNs = joined === undefined ? calls.enterNs[cause[id]] : model.laneOf(joined).exitNs;
      if (lateNs > busyNs && lateNs < toNs) {
        next = joined ?? calls.lane[cause[id]];
        fromNs = lateNs;
        busyNs = lateNs;
      }
      path.mpiNs += Math.max(0, Math.min(calls.leaveNs[id], countedFromNs) - busyNs);
      countedFromNs = busyNs;
    }
    // A thread goes back to its rank's main thread, which started it or its parent.
    if (next === undefined && lane !== rankOf(lane)) next = rankOf(lane);
    path.segments.push({ lane, fromNs, toNs });
    path.nsByRank[rankOf(lane)] += toNs - fromNs;
    path.lengthNs += toNs - fromNs;
    isOver = next === undefined;
    lane = next ?? lane;
    toNs = fromNs;
  }
  path.segments.reverse();
  return path;
}
