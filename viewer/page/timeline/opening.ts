// Which part of a run is in view before the user has moved it.
import { laneOf } from "../../../runtime/trace/lane";
import type { Scene } from "../scene";
import type { Axis } from "./axis";
import type { Focus } from "./viewport";

/** In real time, a run with at most this many calls on each lane opens whole. */
const FEW_CALLS = 40;
/** Otherwise, this many of the lane's calls are shown before the one in focus. */
const CALLS_BEFORE = 16;

/** The call at which a finding arises: the last to start of those that take part, or the last before a failure. */
export function callOfFinding(
  { history, model }: Scene,
  { rule, calls, sites }: Scene["findings"][number],
): number | null {
  if (calls.length > 0) return calls.reduce((last, call) => (call.enterNs > last.enterNs ? call : last)).id;
  const [site] = sites;
  // A crash without a stack has no site.
  const failed = rule === "rank-failed" ? model.lanes.find(({ failure }) => failure) : undefined;
  const lane = site ? laneOf(site.rank, site.thread ?? 0) : failed?.lane;
  return lane === undefined ? null : (history.callsOf(lane).at(-1) ?? null);
}

/** Real time is mostly read for speed, and a live run for its end, so there a warning does not draw the view to it. */
export function openingCall(scene: Scene, axis: Axis, isLive: boolean): number | null {
  const [finding] = scene.findings;
  const takesWarning = axis.kind === "logical" && !isLive;
  return finding && (finding.severity === "error" || takesWarning) ? callOfFinding(scene, finding) : null;
}

export function focusOnCall(scene: Scene, axis: Axis, call: number): Focus {
  const { lane, index } = scene.history.call(call);
  const { start, startAt } = axis.tracks[scene.rowOf(lane).index];
  const isSmall = scene.rows.every(({ ids }) => ids.length <= FEW_CALLS);
  const from = start[index - CALLS_BEFORE] ?? startAt;
  return { position: start[index], length: isSmall ? null : 1.6 * (start[index] - from) };
}
