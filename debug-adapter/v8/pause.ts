import type { Debugger, Runtime } from "node:inspector";
import { HALT_SCRIPT_URL, type HaltReason } from "../../runtime/launch/job-types";
import type { Target } from "./inspector";
import type { Place, Script } from "./source/script";
import { RAISED_URL } from "./worker";

/** What V8 has paused for, and where. */
export type Cause =
  /** `by` is V8's prediction, or "library" for an MPIError that is about to be thrown. */
  | { kind: "exception"; thrown: Runtime.RemoteObject; by: "caught" | "uncaught" | "library" | "repeat" }
  /** The agent has asked for it. */
  | { kind: "trigger" }
  /** `call` is about to start. Without one, the lane is inside a call. */
  | { kind: "halt"; reason: HaltReason; call: string | null }
  /** Where the innermost frame is. "glue" is what the compiler has added to the program. */
  | { kind: "user" | "glue" | "runtime" };

export interface Pause {
  cause: Cause;
  /** The user's frames, innermost first. */
  frames: { frame: Debugger.CallFrame; place: Place; name: string }[];
  /** The number of frames in the compiled program, with those that the compiler has added. */
  depth: number;
}

export async function readPause(event: Debugger.PausedEventDataType, target: Target, script: Script): Promise<Pause> {
  const own = event.callFrames.filter(({ location }) => target.urlOf(location.scriptId) === script.program.url);
  const frames = own.flatMap((frame) => {
    const place = script.placeAt(frame.location);
    return place ? { frame, place, name: script.frameName(frame.functionName, place) } : [];
  });
  const cause = await causeOf(event, target, frames[0]?.frame, own[0]);
  return { cause, frames, depth: own.length };
}

async function causeOf(
  event: Debugger.PausedEventDataType,
  target: Target,
  firstUsers: Debugger.CallFrame | undefined,
  firstCompiled: Debugger.CallFrame | undefined,
): Promise<Cause> {
  const [top] = event.callFrames;
  const url = top && target.urlOf(top.location.scriptId);
  if (event.reason === "exception" || event.reason === "promiseRejection") {
    const thrown = event.data as Runtime.RemoteObject & { uncaught?: boolean };
    // Newer versions of V8 also pause where the library throws an error that it has just handed over.
    if (!url && !thrown.uncaught && thrown.className === "MPIError") return { kind: "exception", thrown, by: "repeat" };
    return { kind: "exception", thrown, by: url === RAISED_URL ? "library" : thrown.uncaught ? "uncaught" : "caught" };
  }
  if (event.hitBreakpoints?.length) return { kind: "trigger" };
  if (top?.functionName && url === HALT_SCRIPT_URL) {
    const { result } = await target.send("Debugger.evaluateOnCallFrame", {
      callFrameId: top.callFrameId,
      expression: "[reason, call]",
      returnByValue: true,
    });
    const [reason, call]: [HaltReason, string | null] = result.value;
    return { kind: "halt", reason, call };
  }
  return { kind: !top ? "runtime" : top === firstUsers ? "user" : top === firstCompiled ? "glue" : "runtime" };
}

/** Whether the lane is in the user's code, and not inside the runtime. */
export function isInUserCode({ cause }: Pause): boolean {
  return cause.kind === "user" || cause.kind === "trigger";
}

/** A requested pause may also come at a function's entry or a loop's end, where a replay could not stop again. */
export function isAtStatement(pause: Pause): boolean {
  const place = pause.frames[0]?.place;
  return isInUserCode(pause) && !!place.script.breakablePlaces(place.site.file)?.some(({ key }) => key === place.key);
}

export function isInsideTry({ frames }: Pause): boolean {
  return frames.some(({ place }) => place.script.syntax.isCaughtAt(place.offset));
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
    if (!caller || !script.syntax.isInAsyncFunction(place.offset)) return false;
    return !script.syntax.isBareCall(caller.offset);
  });
  return frames.length > 0 && !mayBeHandled;
}
