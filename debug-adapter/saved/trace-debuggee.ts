import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call } from "../../runtime/analysis/model/types";
import type { Site } from "../../runtime/trace/events";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import { placeKey } from "../../runtime/trace/sites";
import {
  type Breakpoints,
  type FunctionBreakpoint,
  type LineBreakpoint,
  type Placement,
  parseHitCondition,
  passesHitTest,
} from "../breakpoints";
import type { Client } from "../client";
import type { Action, Debuggee, StackEntry, StepRequest, Stop, ThreadView } from "../debuggee";
import { unknownFunction } from "../mpi/call-names";
import { faultStops, recordedStack, stackAtRest } from "../mpi/faults";
import { lastCall, waitingText } from "../mpi/lanes";
import { pathKey } from "../paths";
import type { Printer } from "../printer";
import { RequestError } from "../request-error";
import type { Recording } from "./recording";

/** Before the first event. */
const START_NS = -1;
const NO_VARIABLES = "A trace has no variables. Launch the program with it as `replay`.";

/** A place in the trace, and why the cursor would stop there. The first lane gets the focus. */
interface Halt {
  timeNs: number;
  stops: Map<Lane, Stop>;
  /** Tells findings of one time apart. 0 for all other halts. */
  order: number;
}

export interface TraceSetup {
  client: Client;
  breakpoints: Breakpoints;
  printer: Printer;
  /** Called first when the debuggee starts. */
  begin?(): void;
  /** For a run that the user has just watched: the session goes on to its first stop, or ends with this code. */
  watched?: { exitCode: number; stopOnEntry: boolean; withoutVariables: string };
}

/** Times are whole nanoseconds or finer; this lies before the call and after what precedes it. */
function justBefore({ enterNs }: Call): number {
  return enterNs - Math.max(1e-3, enterNs * 1e-15);
}

/** A saved trace under one time cursor. Nothing runs: a step moves the cursor to a call of the selected thread. */
export class TraceDebuggee implements Debuggee {
  readonly mode = "trace";
  readonly withoutVariables: string;
  private readonly client: Client;
  private readonly breakpoints: Breakpoints;
  private halt: Halt = { timeNs: START_NS, stops: new Map(), order: 0 };
  private moment: Snapshot;
  private printed = 0;
  private selected: Lane | null = null;

  constructor(
    private readonly recording: Recording,
    private readonly setup: TraceSetup,
  ) {
    this.client = setup.client;
    this.breakpoints = setup.breakpoints;
    this.withoutVariables = setup.watched?.withoutVariables ?? NO_VARIABLES;
    this.moment = recording.model.at(START_NS);
  }

  get focus(): Lane {
    return this.selected ?? [...this.halt.stops.keys()][0] ?? 0;
  }

  get sources(): Readonly<Record<string, string>> {
    return this.recording.model.sources.all;
  }

  get timeNs(): number {
    return Math.max(0, this.halt.timeNs);
  }

  start(): void {
    const { client, recording } = this;
    const { begin, watched } = this.setup;
    begin?.();
    client.findings(recording.findings.map(({ finding }) => finding));
    if (watched) this.printed = recording.history.outputs.length;
    const first = !watched || watched.stopOnEntry ? this.entry(0) : this.halts(null)[0];
    const isInterrupted = recording.model.end?.reason === "interrupted";
    if (first || isInterrupted) this.moveTo(isInterrupted && watched ? this.end(0) : first);
    else this.terminate();
  }

  async close(): Promise<void> {}

  terminate(): void {
    const hasError = this.recording.findings.some(({ finding }) => finding.severity === "error");
    void this.client.end(this.setup.watched?.exitCode ?? Number(hasError));
  }

  snapshot(): Snapshot {
    return this.moment;
  }

  threads(): ThreadView[] {
    const { stops } = this.halt;
    return this.moment.lanes
      .filter(({ lane, status }) => threadOf(lane) === 0 || status !== "finished" || stops.has(lane))
      .map(({ lane, status }) => {
        const stop = stops.get(lane) ?? { reason: "pause" };
        const words = stop.description ? {} : this.describe(lane);
        const isOver = status === "finished" || status === "failed";
        return { lane, frozen: false, status: isOver ? status : "paused", stop: { ...stop, ...words } };
      });
  }

  stack(lane: Lane): StackEntry[] {
    const state = this.moment.lane(lane);
    if (!state) throw new RequestError("There is no such thread.");
    const call = state.status === "failed" ? null : (state.call ?? this.upcoming(lane, 0));
    const regions = state.regions.flatMap(({ name, site }) => (site ? { name: `region ${name}`, site } : []));
    const frames = call?.site ? [...recordedStack(call.name, call.site), ...regions.reverse()] : [];
    const stop = this.halt.stops.get(lane) ?? { reason: "pause" };
    return stackAtRest(frames, stop, lane, state.failure, this.recording.model);
  }

  async settled(): Promise<void> {}

  place({ path, line, condition, hitCondition, logMessage }: LineBreakpoint): Placement {
    if (condition?.trim() || logMessage)
      return { problem: "A trace has no variables for a condition or a log message." };
    try {
      parseHitCondition(hitCondition);
    } catch (error) {
      return { problem: (error as Error).message };
    }
    const site = this.breakableSites(path).find((each) => each.line >= line);
    return site ? { site } : { problem: "The trace has no MPI call at or after this line." };
  }

  checkFunction({ name, call, condition }: FunctionBreakpoint): string | null {
    if (condition?.trim()) return "A trace has no variables for a condition.";
    return call ? null : unknownFunction(name);
  }

  checkData(): string {
    return this.withoutVariables;
  }

  breakableSites(path: string): Site[] {
    const sites = this.recording.history.sites.items.flatMap(placesOf);
    const files = [...new Set(sites.map(({ file }) => file))].filter((file) => pathKey(file) === pathKey(path));
    const distinct = new Map(sites.filter(({ file }) => files.includes(file)).map((site) => [placeKey(site), site]));
    return [...distinct.values()].sort((a, b) => a.line - b.line || a.column - b.column);
  }

  async breakpointsChanged(): Promise<void> {}

  resume(lanes: Lane[] | null): Action {
    const { timeNs: endNs } = this.recording.model;
    const next = this.halts(lanes).find((halt) => compare(halt, this.halt) > 0);
    if (next) return () => this.moveTo(next);
    if (this.halt.timeNs >= endNs) return () => this.terminate();
    return () => this.moveTo(this.end(lanes?.[0] ?? this.focus));
  }

  step({ focus, kind }: StepRequest): Action {
    const state = this.moment.lane(focus);
    if (!state) throw new RequestError("There is no such thread.");
    // Between calls, a thread is shown at the one that it makes next.
    const present = (state.call ?? this.upcoming(focus, 0))?.site;
    const isInSameFunction = (site: Site): boolean => {
      const [theirs, ours] = [site, present].map((each) => each?.callers?.map(placeKey).join() ?? "");
      return ours !== "" && theirs.endsWith(ours);
    };
    const call = this.upcoming(focus, state.call ? 0 : 1, (site) => kind !== "out" || !isInSameFunction(site));
    const { exitNs } = this.recording.model.laneOf(focus);
    const timeNs = Math.max(this.halt.timeNs, call ? justBefore(call) : exitNs);
    return () => this.moveTo(Number.isFinite(timeNs) ? haltAt(timeNs, focus, { reason: "step" }) : this.end(focus));
  }

  pause(): Action {
    return () => this.moveTo(this.halt);
  }

  select(lane: Lane): Action {
    const stop = this.threads().find((thread) => thread.lane === lane)?.stop;
    if (!stop) throw new RequestError("There is no such thread.");
    return () => {
      this.selected = lane;
      this.client.stopped(lane, stop, true);
    };
  }

  freeze(): Action {
    throw new RequestError("In a trace all ranks move with one clock, so none can be frozen.");
  }

  stepBack(lane: Lane): Action {
    const { model, history } = this.recording;
    const call = lastCall(model, lane, history.callCountAt(lane, this.halt.timeNs));
    return () => this.moveTo(call ? haltAt(justBefore(call), lane, { reason: "step" }) : this.entry(lane));
  }

  reverseContinue(lane: Lane): Action {
    const previous = this.halts([lane]).findLast((halt) => compare(halt, this.halt) < 0 && halt.order === 0);
    return () => this.moveTo(previous ?? this.entry(lane));
  }

  goTo(timeNs: number, focus: Lane): Action {
    return () => this.moveTo(haltAt(Math.min(timeNs, this.recording.model.timeNs), focus, { reason: "goto" }));
  }

  private entry(focus: Lane): Halt {
    const lanes = [focus, ...this.moment.lanes.map(({ lane }) => lane)].filter((lane) => threadOf(lane) === 0);
    return { timeNs: START_NS, order: 0, stops: new Map(lanes.map((lane) => [lane, { reason: "entry" }])) };
  }

  private end(focus: Lane): Halt {
    const halt = haltAt(this.recording.model.timeNs, focus, { reason: "pause", description: "End of the trace" });
    return { ...halt, order: this.halt.timeNs === halt.timeNs ? this.halt.order : 0 };
  }

  /** The lane's next call of the user's, or the first `wanted` one after the `skipped`. */
  private upcoming(lane: Lane, skipped: number, wanted = (_: Site) => true): Call | null {
    const { history } = this.recording;
    let left = skipped;
    for (const id of history.callsOf(lane).subarray(history.callCountAt(lane, this.halt.timeNs))) {
      const call = history.call(id);
      if (call.site && left-- <= 0 && wanted(call.site)) return call;
    }
    return null;
  }

  private describe(lane: Lane): Pick<Stop, "description" | "text"> {
    const { status, call } = this.moment.lane(lane) ?? {};
    if (status === "finished" || status === "failed")
      return { description: status === "failed" ? "Failed" : "Finished" };
    if (call) return { description: `In ${call.name}`, text: waitingText(this.moment, lane).replace("in", "In") };
    return { description: `Before ${this.upcoming(lane, 0)?.name ?? "its end"}` };
  }

  /** The findings, and the breakpoint hits of these lanes that lie nearest to the cursor on either side, in order. */
  private halts(lanes: Lane[] | null): Halt[] {
    const { model, history, findings } = this.recording;
    const lines = this.breakpoints.lines.flatMap((breakpoint) => {
      const placement = this.place(breakpoint);
      if (!("site" in placement)) return [];
      const { file, line } = placement.site;
      return {
        ...breakpoint,
        reason: "breakpoint" as const,
        wants: ({ site }: Call) => placesOf(site).some((place) => place.line === line && place.file === file),
      };
    });
    const calls = this.breakpoints.functions.map((breakpoint) => ({
      ...breakpoint,
      reason: "function breakpoint" as const,
      wants: ({ name }: Call) => name === breakpoint.call,
    }));
    const halts: Halt[] = [];
    for (const { id, reason, wants, hitCondition } of [...lines, ...calls]) {
      const test = parseHitCondition(hitCondition);
      for (const lane of lanes ?? model.lanes.map((each) => each.lane)) {
        const hits = history.callsOf(lane).filter((call) => wants(history.call(call)));
        const times = Array.from(hits, (call) => justBefore(history.call(call))).filter(
          (_, index) => !test || passesHitTest(test, index + 1),
        );
        for (const timeNs of [times.findLast((t) => t < this.halt.timeNs), times.find((t) => t > this.halt.timeNs)]) {
          if (timeNs !== undefined) halts.push(haltAt(timeNs, lane, { reason, hitBreakpointIds: [id] }));
        }
      }
    }
    for (const [index, { finding, timeNs }] of findings.entries()) {
      if (this.breakpoints.stopsOn(finding))
        halts.push({ timeNs, order: index + 1, stops: faultStops(finding, model) });
    }
    return halts.sort(compare);
  }

  private moveTo(halt: Halt): void {
    const { client, printer } = this.setup;
    const { model, history, findings } = this.recording;
    const before = this.halt.stops.size > 0 ? this.threads().map(({ lane }) => lane) : [];
    for (const lane of before) client.continued(lane);
    this.halt = halt;
    this.selected = null;
    this.moment = model.at(halt.timeNs);

    const { outputs } = history;
    while (outputs[this.printed]?.timeNs <= halt.timeNs) printer.output(outputs[this.printed++]);
    const seen = findings.filter(({ timeNs }) => timeNs <= halt.timeNs).map(({ finding }) => finding);
    printer.findings(seen, model.sources.all);

    const threads = this.threads();
    for (const lane of before) if (!threads.some((thread) => thread.lane === lane)) client.thread(lane, "exited");
    for (const { lane } of threads) client.thread(lane, "started");
    const order = [...halt.stops.keys()];
    const rankIn = ({ lane }: ThreadView): number => (order.includes(lane) ? order.indexOf(lane) : order.length);
    threads.sort((a, b) => rankIn(a) - rankIn(b));
    for (const [index, { lane, stop }] of threads.entries()) client.stopped(lane, stop as Stop, index === 0);
  }
}

/** A call's own place and those of its callers. */
function placesOf(site: Site | null): Site[] {
  return site ? [site, ...(site.callers ?? [])] : [];
}

function haltAt(timeNs: number, lane: Lane, stop: Stop): Halt {
  return { timeNs, order: 0, stops: new Map([[lane, stop]]) };
}

function compare(a: Halt, b: Halt): number {
  return a.timeNs - b.timeNs || a.order - b.order;
}
