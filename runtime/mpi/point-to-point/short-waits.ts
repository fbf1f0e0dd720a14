// Waits for sends and receives that the engine's short path records.
import type { Site } from "../../trace/events";
import { type Call, fail, isMpiFailure, isPlainCall, leave } from "../core/calls";
import { run } from "../core/run";
import { type Activity, completeAll, completeRest, type RequestState, releaseBuffers } from "./request-state";
import { EMPTY_STATUS, type Status } from "./status";

/** Null, with nothing done, unless each request stands for one message under way. */
export function waitShort(call: Call, site: Site | null, states: readonly RequestState[]): Status[] | null {
  const { engine } = run;
  const path = engine.shortPath;
  const { length } = states;
  if (path === undefined || length === 0 || length > path.ops.length || !isPlainCall(run.world)) return null;
  const { ops } = path;
  for (let i = 0; i < length; i++) {
    const { activity, second } = states[i];
    if (activity === null || second !== null || (activity.kind !== "send" && activity.kind !== "receive")) return null;
    if (activity.buffered?.cancelled) return null;
    ops[i] = activity.op;
  }
  if (!path.enterWait(call.name, site, length)) return null;

  const statuses: Status[] = [];
  let completed = 0;
  try {
    let isUsual = true;
    for (let i = 0; i < length; i++) {
      const { transfer } = states[i].activity as Activity;
      if (transfer === null) continue;
      if (!transfer.done || transfer.error) engine.wait(transfer);
      if (transfer.error || transfer.cancelled) isUsual = false;
    }
    if (!isUsual) {
      const all = completeAll(states);
      leave();
      return all;
    }
    for (let i = 0; i < length; i++) {
      const state = states[i];
      const { activity } = state;
      // A request may be in the list twice.
      if (activity !== null) {
        releaseBuffers(activity);
        state.activity = null;
        ops[completed++] = activity.op;
      }
      statuses[i] = activity === null ? EMPTY_STATUS : activity.conclude();
    }
  } catch (error) {
    for (let i = 0; i < completed; i++) run.recorder.complete(ops[i], false);
    if (completed > 0 && isMpiFailure(error)) completeRest(states.slice(statuses.length + 1));
    throw fail(error, call, site);
  }
  path.leave(completed);
  return statuses;
}
