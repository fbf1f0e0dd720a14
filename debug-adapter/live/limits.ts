// Going back is running again with the same choices. Each lane gets a limit, which is where it is now unless it is
// the one that goes back. A lane that needs what has been undone blocks on its way, so the lanes reach a consistent
// state, and none goes back further than it must.
import type { Model } from "../../runtime/analysis/model/model";
import type { Choices, LaneChoices } from "../../runtime/trace/choices";
import type { Lane } from "../../runtime/trace/lane";
import type { FunctionBreakpoint } from "../breakpoints";
import type { Stop } from "../debuggee";
import { lastCall } from "../mpi/lanes";
import type { LiveLane } from "./live-lane";

/** One pass of a place in the code, counted from the waypoint before it or else from the lane's last MPI call. */
export interface Waypoint {
  /** The place, in the backend's terms. */
  key: string;
  /** The number of MPI calls that the lane has entered. */
  calls: number;
  /** Which of the passes that fit the other fields this is, from 1. */
  pass: number;
  /** The depth of the stack. */
  depth?: number;
  /** What the variables hold, in the backend's terms: for a place whose passes were not counted. */
  values?: string;
  /** An expression that is true at the passes that were counted. */
  condition?: string;
}

/** Where a lane stops in a replay: at the first of these that it meets. With none, it runs to its end. */
export interface Limit {
  beforeCall?: number;
  /** That call's name, where calls that are not counted may come before it. */
  call?: string;
  /** At the last of these. */
  route?: Waypoint[];
  entry?: boolean;
  /** At this exception since its last MPI call, from 1, once it has made `beforeCall` calls. */
  exception?: number;
  stop: Stop;
}

export type Limits = Map<Lane, Limit>;

export const GAVE_UP = "This rank was paused late in a long loop, and is now at an earlier turn.";

export const AT_ENTRY: Limit = { entry: true, beforeCall: 0, stop: { reason: "entry" } };

export function beforePreviousCall(lane: LiveLane, model: Model): Limit {
  const call = lastCall(model, lane.lane, lane.calls);
  return call ? { beforeCall: call.index, call: call.name, stop: { reason: "step" } } : AT_ENTRY;
}

/** The lane must have run from its start with the breakpoints that are set now. Null where it has hit none. */
export async function atPreviousHit(
  lane: LiveLane,
  model: Model,
  functions: readonly FunctionBreakpoint[],
): Promise<Limit | null> {
  const hit = await lane.previousHit();
  const names = functions.filter((each) => !each.condition && !each.hitCondition).map(({ call }) => call);
  const call = lastCall(model, lane.lane, lane.calls, ({ name }) => names.includes(name));
  if (call && (!hit || call.index >= hit.calls)) {
    return { beforeCall: call.index, call: call.name, stop: { reason: "function breakpoint" } };
  }
  return hit ? { beforeCall: hit.calls + 1, route: [hit], stop: { reason: "breakpoint" } } : null;
}

/** A replay that stopped early has made fewer choices than the run that it repeated, whose later choices still hold. */
export function furthestChoices(earlier: Choices | undefined, later: Choices): Choices {
  const length = (tape: LaneChoices["clock"]): number => tape.reduce((sum, [, repeat]) => sum + repeat, 0);
  const longer = (a: LaneChoices["clock"], b: LaneChoices["clock"]): LaneChoices["clock"] =>
    length(a) > length(b) ? a : b;
  const merged: Choices = new Map(earlier);
  for (const [lane, next] of later) {
    const known = merged.get(lane) ?? next;
    merged.set(lane, {
      ...known,
      senders: [...new Map([...known.senders, ...next.senders])],
      cancelled: [...new Set([...known.cancelled, ...next.cancelled])],
      outcome: longer(known.outcome, next.outcome),
      clock: longer(known.clock, next.clock),
    });
  }
  return merged;
}
