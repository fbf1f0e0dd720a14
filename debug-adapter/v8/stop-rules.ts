// Whether a breakpoint or an exception stops a lane, and what the user is told.
import type { Runtime } from "node:inspector";
import type { Failure } from "../../runtime/trace/events";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import { type Breakpoints, type FunctionBreakpoint, HitCounts } from "../breakpoints";
import type { LiveFrame, Stop } from "../debuggee";
import type { RunHost } from "../live/backend";
import type { LiveLane } from "../live/live-lane";
import { faultStops } from "../mpi/faults";
import { type AgentState, LIBRARY } from "./agent";
import type { Target } from "./inspector";
import { isInsideTry, isSurelyUncaught, type Pause } from "./pause";
import { thrownText } from "./values";

/** Ranks that throw the same error within this time share one finding. */
const TOGETHER_MS = 250;

export class StopRules {
  /** The uncaught MPI errors at which lanes have stopped. */
  private readonly failures = new Map<Lane, Failure>();
  private readonly hits = new Map<Lane, HitCounts>();

  constructor(
    private readonly host: RunHost,
    private readonly breakpoints: Breakpoints,
  ) {}

  /** Null where the agent paused only for a step. */
  triggered(lane: LiveLane, { stoppedBy, problem }: AgentState): Stop | null {
    if (stoppedBy.length === 0) return null;
    if (problem) this.reportCondition(lane, problem);
    const isFunction = stoppedBy.every((id) => this.breakpoints.functions.some((each) => each.id === id));
    return { reason: isFunction ? "function breakpoint" : "breakpoint", hitBreakpointIds: stoppedBy };
  }

  /** Null where no function breakpoint wants the call. */
  async calling(lane: LiveLane, call: string, frame: LiveFrame | undefined): Promise<Stop | null> {
    const ids: number[] = [];
    for (const breakpoint of this.breakpoints.functions) {
      if (breakpoint.call === call && (await this.fires(breakpoint, lane, frame))) ids.push(breakpoint.id);
    }
    return ids.length > 0 ? { reason: "function breakpoint", hitBreakpointIds: ids } : null;
  }

  /** The filter that stops the lane at this pause, if any. */
  exceptionFilter(pause: Pause): "caught" | "uncaught" | null {
    const { cause, frames } = pause;
    if (cause.kind !== "exception" || cause.by === "repeat" || frames.length === 0) return null;
    // One that nothing catches is thrown again from the library, and pauses there.
    if (cause.by === "library" && !isInsideTry(pause)) return null;
    const filter = cause.by === "uncaught" && isSurelyUncaught(pause) ? "uncaught" : "caught";
    return this.breakpoints.filters.has(filter) ? filter : null;
  }

  async throwing(lane: LiveLane, target: Target, pause: Pause, thrown: Runtime.RemoteObject): Promise<Stop> {
    const { host, failures } = this;
    const failure = await failureOf(target, thrown, pause);
    const fault = { rule: failure?.rule ?? "rank-failed", message: thrownText(thrown) };
    if (this.exceptionFilter(pause) === "caught") {
      return {
        reason: "exception",
        description: "Caught exception",
        fault: { ...fault, rule: thrown.className ?? "throw" },
      };
    }
    const plain: Stop = { reason: "exception", description: "Uncaught exception", fault };
    // A thread's error goes to whoever joins it.
    if (!failure || threadOf(lane.lane) > 0) return plain;
    failures.set(lane.lane, failure);
    await host.until(() => host.all.every((other) => failures.has(other.lane) || !other.isActive), TOGETHER_MS);
    const { analysis } = host.job;
    const stops = analysis
      .findingsIfFailed(failures)
      .map((finding) => faultStops(finding, analysis.model).get(lane.lane));
    return stops.find((stop) => stop !== undefined) ?? plain;
  }

  /** Called once the lane has stopped at an uncaught exception. */
  failing(lane: LiveLane): void {
    this.host.failing(lane, this.host.job.analysis.findingsIfFailed(this.failures));
  }

  private async fires(breakpoint: FunctionBreakpoint, lane: LiveLane, frame: LiveFrame | undefined): Promise<boolean> {
    const { condition } = breakpoint;
    try {
      if (condition?.trim() && (await frame?.evaluate(`!(${condition}\n)`))?.text !== "false") return false;
    } catch (error) {
      this.reportCondition(lane, (error as Error).message);
      return true;
    }
    const hits = this.hits.get(lane.lane) ?? new HitCounts();
    this.hits.set(lane.lane, hits);
    return hits.accepts(breakpoint);
  }

  private reportCondition(lane: LiveLane, problem: string): void {
    this.host.warn(lane, `The breakpoint's condition failed: ${problem}`);
  }
}

/** What the runtime would record if this error ended the rank. Null unless the library has thrown it. */
async function failureOf(
  target: Target,
  { objectId }: Runtime.RemoteObject,
  { frames }: Pause,
): Promise<Extract<Failure, { kind: "mpi-error" }> | null> {
  if (!objectId) return null;
  const { result } = await target.send("Runtime.callFunctionOn", {
    objectId,
    functionDeclaration: `function (frames) { return ${LIBRARY}.failureOf(this, frames); }`,
    arguments: [{ value: frames.map(({ name, place }) => ({ ...place.site, name })) }],
    returnByValue: true,
    silent: true,
  });
  return result.value ?? null;
}
