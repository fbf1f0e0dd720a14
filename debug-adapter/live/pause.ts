import type { Debugger, Runtime } from "node:inspector";
import { HALT_SCRIPT_URL, type HaltReason } from "../../runtime/launch/job-types";
import type { Place, Script } from "../source/script";
import type { Target } from "./inspector";

/** What V8 has paused for, and where. */
export type Cause =
  | { kind: "exception"; thrown: Runtime.RemoteObject }
  /** The agent has asked for it. */
  | { kind: "trigger" }
  /** `call` is about to start. Without one, the lane is inside a call. */
  | { kind: "halt"; reason: HaltReason; call: string | null }
  /** Where the innermost frame is. "glue" is what the compiler has added to the program. */
  | { kind: "user" | "glue" | "runtime" };

export interface Pause {
  cause: Cause;
  /** The user's frames, innermost first. */
  frames: { frame: Debugger.CallFrame; place: Place }[];
}

export async function readPause(event: Debugger.PausedEventDataType, target: Target, script: Script): Promise<Pause> {
  const urlOf = ({ location }: Debugger.CallFrame): string => target.urlOf(location.scriptId);
  const frames = event.callFrames.flatMap((frame) => {
    const place = urlOf(frame) === script.program.url ? script.placeAt(frame.location) : null;
    return place ? { frame, place } : [];
  });
  const [top] = event.callFrames;
  if (event.reason === "exception" || event.reason === "promiseRejection") {
    return { frames, cause: { kind: "exception", thrown: event.data as Runtime.RemoteObject } };
  }
  if (event.hitBreakpoints?.length) return { frames, cause: { kind: "trigger" } };
  if (top?.functionName && urlOf(top) === HALT_SCRIPT_URL) {
    const { result } = await target.send("Debugger.evaluateOnCallFrame", {
      callFrameId: top.callFrameId,
      expression: "[reason, call]",
      returnByValue: true,
    });
    const [reason, call]: [HaltReason, string | null] = result.value;
    return { frames, cause: { kind: "halt", reason, call } };
  }
  if (top && frames[0]?.frame === top) return { frames, cause: { kind: "user" } };
  return { frames, cause: { kind: top && urlOf(top) === script.program.url ? "glue" : "runtime" } };
}

/** Whether the lane stands at a statement of the user's, and not inside the runtime. */
export function isInUserCode({ cause }: Pause): boolean {
  return cause.kind === "user" || cause.kind === "trigger";
}

export function isInsideCall({ cause }: Pause): boolean {
  return cause.kind === "halt" && cause.call === null;
}

/**
 * V8 calls a rejection uncaught when its promise has no handler yet, as in `work().catch(…)`. Where the program could
 * still attach one, the lane goes on; if it does not, the finding stops it.
 */
export function isSurelyUncaught({ frames }: Pause): boolean {
  const mayBeHandled = frames.some(({ place }, index) => {
    const { script } = place;
    if (["new Promise", "Promise.reject(", "reject("].some((text) => script.hasAt(place, text))) return true;
    const caller = frames[index + 1]?.place;
    if (!caller || !script.syntax.isInAsyncFunction(script.offsetOf(place))) return false;
    return !script.syntax.isBareCall(script.offsetOf(caller));
  });
  return frames.length > 0 && !mayBeHandled;
}
