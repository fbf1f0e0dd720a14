// Which part of a run is in view before the user has moved it.
import type { Call } from "../../../runtime/analysis/model/types";
import type { Scene } from "../scene";
import type { Axis } from "./axis";
import type { Focus } from "./viewport";

/** In real time, a run with at most this many calls on each lane opens whole. */
const FEW_CALLS = 40;
/** Otherwise, this many of the lane's calls are shown before the one in focus. */
const CALLS_BEFORE = 16;

/** The call at which the first finding arises: the last to start of those that take part. */
export function findingCall({ findings }: Scene, axis: Axis): number | null {
  const [finding] = findings;
  // Real time is mostly read for speed, so a warning does not zoom it.
  if (!finding || finding.calls.length === 0 || (axis.kind === "real" && finding.severity !== "error")) return null;
  return lastToStart(finding.calls).id;
}

export function lastToStart(calls: readonly Call[]): Call {
  return calls.reduce((last, call) => (call.enterNs > last.enterNs ? call : last));
}

export function focusOnCall(scene: Scene, axis: Axis, call: number): Focus {
  const { lane, index } = scene.history.call(call);
  const { start, startAt } = axis.tracks[scene.rowOf(lane).index];
  const isSmall = scene.rows.every(({ ids }) => ids.length <= FEW_CALLS);
  const from = start[index - CALLS_BEFORE] ?? startAt;
  return { position: start[index], length: isSmall ? null : 1.6 * (start[index] - from) };
}
