// Whether a breakpoint or an exception stops a lane, and what the user is told.
import type { Runtime } from "node:inspector";
import type { Rule } from "../../runtime/analysis/report";
import type { Lane } from "../../runtime/trace/lane";
import { type CallBreakpoint, parseHitCondition, passesHitTest } from "../breakpoints";
import type { StackEntry, Stop } from "../debuggee";
import type { LaneControl } from "./lane-control";
import type { Setup } from "./setup";
import { thrownText } from "./values";

export class StopRules {
  /** The lanes that have been shown at an uncaught throw. */
  readonly threw = new Set<Lane>();
  private readonly callHits = new Map<string, number>();

  constructor(private readonly setup: Setup) {}

  async triggered({ lane, worker }: LaneControl): Promise<Stop> {
    const state = await worker?.state();
    if (state?.problem) this.complain(lane, state.problem);
    return { reason: "breakpoint", hitBreakpointIds: state?.stoppedBy };
  }

  async calling({ lane }: LaneControl, call: string, frame: StackEntry["live"]): Promise<Stop | null> {
    const ids: number[] = [];
    for (const breakpoint of this.setup.breakpoints.calls) {
      if (breakpoint.call === call && (await this.fires(breakpoint, lane, frame))) ids.push(breakpoint.id);
    }
    return ids.length > 0 ? { reason: "function breakpoint", hitBreakpointIds: ids } : null;
  }

  async throwing({ lane, worker }: LaneControl, thrown: Runtime.RemoteObject): Promise<Stop> {
    const { objectId } = thrown;
    const functionDeclaration = 'function () { return this[Symbol.for("rankscope.rule")]; }';
    const answer = objectId
      ? await worker?.target.send("Runtime.callFunctionOn", { objectId, functionDeclaration })
      : null;
    const rule: Rule = answer?.result.value ?? "rank-failed";
    const message = thrownText(thrown);
    this.threw.add(lane);
    return { reason: "exception", description: "Uncaught exception", fault: { rule, message } };
  }

  private async fires(breakpoint: CallBreakpoint, lane: Lane, frame: StackEntry["live"]): Promise<boolean> {
    const { id, condition, hitCondition } = breakpoint;
    try {
      if (condition?.trim() && (await frame?.evaluate(`!(${condition}\n)`))?.text !== "false") return false;
    } catch (error) {
      this.complain(lane, (error as Error).message);
      return true;
    }
    const hits = (this.callHits.get(`${lane}:${id}`) ?? 0) + 1;
    this.callHits.set(`${lane}:${id}`, hits);
    const test = parseHitCondition(hitCondition);
    return !test || passesHitTest(test, hits);
  }

  private complain(lane: Lane, problem: string): void {
    this.setup.client.print(lane, "stderr", `The breakpoint's condition failed: ${problem}\n`);
  }
}
