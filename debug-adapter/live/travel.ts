// Going back is running again with the same choices. Each lane gets a limit, which is where it stands now unless it
// is the one that goes back. A lane that needs what has been undone blocks on its way, so the cut that they come to
// is consistent, and no lane loses more than it must.
import type { Model } from "../../runtime/analysis/model/model";
import type { Choices, LaneChoices } from "../../runtime/trace/choices";
import type { Lane } from "../../runtime/trace/lane";
import type { CallBreakpoint } from "../breakpoints";
import type { Stop } from "../debuggee";
import { lastCall } from "../mpi/lanes";
import type { Place } from "../source/script";
import type { Moment } from "./agent";
import type { LaneControl } from "./lane-control";
import { isInUserCode } from "./pause";

/** Where a lane stops in a replay: at the first of these that it meets. With none, it runs to its end. */
export interface Limit {
  beforeCall?: number;
  /** `place` is needed where no breakpoint watches it. */
  goal?: { moment: Moment; place?: Place };
  entry?: boolean;
  /** At an uncaught exception, once it has made `beforeCall` calls. */
  thrown?: boolean;
  stop: Stop;
}

export type Limits = Map<Lane, Limit>;

export const AT_ENTRY: Limit = { entry: true, beforeCall: 0, stop: { reason: "entry" } };

/** Brings a lane back to where it stands. */
export async function presentLimit(lane: LaneControl): Promise<Limit> {
  const { pause, worker, calls } = lane;
  const stop: Stop = { reason: "pause" };
  if (lane.exited) return { stop };
  if (pause?.cause.kind === "exception") return { beforeCall: calls, thrown: true, stop: lane.stop ?? stop };
  if (!pause || !worker || !isInUserCode(pause)) return { beforeCall: calls, stop };
  const { place } = pause.frames[0];
  const { passes } = await worker.state();
  passes[place.key] = Math.max(passes[place.key] ?? 0, lane.visits[place.key] ?? 0);
  return { beforeCall: calls, goal: { moment: { key: place.key, calls, passes }, place }, stop };
}

export function beforePreviousCall(lane: LaneControl, model: Model): Limit {
  const call = lastCall(model, lane.lane, lane.calls);
  return call ? { beforeCall: call.index, stop: { reason: "step" } } : AT_ENTRY;
}

/** The lane must have run from its start with the breakpoints that are set now. Null where it has hit none. */
export async function atPreviousHit(
  lane: LaneControl,
  model: Model,
  callBreakpoints: readonly CallBreakpoint[],
): Promise<Limit | null> {
  const { pause, calls } = lane;
  const state = await lane.worker?.state();
  const standsOnLast = pause && isInUserCode(pause) && pause.frames[0].place.key === state?.lastKey;
  const moment = standsOnLast ? state?.earlierHit : state?.lastHit;
  const names = callBreakpoints.filter((each) => !each.condition && !each.hitCondition).map(({ call }) => call);
  const call = lastCall(model, lane.lane, calls, ({ name }) => names.includes(name));
  if (call && (!moment || call.index >= moment.calls)) {
    return { beforeCall: call.index, stop: { reason: "function breakpoint" } };
  }
  return moment ? { beforeCall: moment.calls, goal: { moment }, stop: { reason: "breakpoint" } } : null;
}

/** A replay that stopped early has made fewer choices than the run that it repeated, whose future still holds. */
export function furthestChoices(earlier: Choices | undefined, later: Choices): Choices {
  const length = (tape: LaneChoices["clock"]): number => tape.reduce((sum, [, repeat]) => sum + repeat, 0);
  const longer = (a: LaneChoices["clock"], b: LaneChoices["clock"]): LaneChoices["clock"] =>
    length(a) > length(b) ? a : b;
  const merged: Choices = new Map(earlier);
  for (const [lane, next] of later) {
    const known = merged.get(lane) ?? next;
    merged.set(lane, {
      senders: [...new Map([...known.senders, ...next.senders])],
      cancelled: [...new Set([...known.cancelled, ...next.cancelled])],
      outcome: longer(known.outcome, next.outcome),
      clock: longer(known.clock, next.clock),
    });
  }
  return merged;
}
