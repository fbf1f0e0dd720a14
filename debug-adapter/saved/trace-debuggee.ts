import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call } from "../../runtime/analysis/model/types";
import type { Site } from "../../runtime/trace/events";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import {
  type Breakpoints,
  type LineBreakpoint,
  type Placement,
  parseHitCondition,
  passesHitTest,
} from "../breakpoints";
import type { Client } from "../client";
import type { Debuggee, Motion, StackEntry, StepKind, Stop, ThreadView } from "../debuggee";
import { faultStops, stackAtRest } from "../mpi/faults";
import { lastCall, waitingText } from "../mpi/lanes";
import { Printer } from "../printer";
import { RequestError } from "../request-error";
import { pathKey } from "../source/paths";
import { type Recording, readRecording } from "./recording";

/** Before the first event. */
const START_NS = -1;

/** A place in the trace, and why the cursor would stop there. The first lane gets the focus. */
interface Halt {
  timeNs: number;
  stops: Map<Lane, Stop>;
  /** Tells findings of one time apart. 0 for all other halts. */
  order: number;
}

/** Times are whole nanoseconds or finer; this lies before the call and after what precedes it. */
function justBefore({ enterNs }: Call): number {
  return enterNs - Math.max(1e-3, enterNs * 1e-15);
}

/** A saved trace under one time cursor. Nothing runs: a step moves the cursor to a call of the selected thread. */
export class TraceDebuggee implements Debuggee {
  readonly mode = "trace";
  private readonly recording: Recording;
  private readonly printer: Printer;
  private halt: Halt = { timeNs: START_NS, stops: new Map(), order: 0 };
  private moment: Snapshot;
  private printed = 0;

  constructor(
    path: string,
    private readonly client: Client,
    private readonly breakpoints: Breakpoints,
  ) {
    this.recording = readRecording(path);
    this.printer = new Printer(client);
    this.moment = this.recording.model.at(START_NS);
  }

  get timeNs(): number {
    return Math.max(0, this.halt.timeNs);
  }

  start(): void {
    const { client, recording } = this;
    client.trace.begin();
    for (const piece of recording.pieces.splice(0)) client.trace.add(piece);
    if (recording.damage) client.say(`warning: ${recording.damage}`);
    client.findings(recording.findings.map(({ finding }) => finding));
    for (const { lane } of this.moment.lanes) client.thread(lane, "started");
    this.moveTo(this.entry(0));
  }

  async close(): Promise<void> {}

  terminate(): void {
    void this.client.end(Number(this.recording.findings.some(({ finding }) => finding.severity === "error")));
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
        const description = stop.description ?? this.describe(lane);
        const isOver = status === "finished" || status === "failed";
        return { lane, frozen: false, status: isOver ? status : "paused", stop: { ...stop, description } };
      });
  }

  stack(lane: Lane): StackEntry[] {
    const state = this.moment.lane(lane);
    if (!state) throw new RequestError("There is no such thread.");
    const call = state.status === "failed" ? null : (state.call ?? this.upcoming(lane, 0));
    const regions = state.regions.flatMap(({ name, site }) => (site ? { name: `region ${name}`, site } : []));
    const frames = call?.site ? [{ name: call.name, site: call.site }, ...regions.reverse()] : [];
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

  breakableSites(path: string): Site[] {
    const sites = this.recording.history.sites.items;
    const files = [...new Set(sites.map(({ file }) => file))].filter((file) => pathKey(file) === pathKey(path));
    return sites.filter(({ file }) => files.includes(file)).sort((a, b) => a.line - b.line || a.column - b.column);
  }

  async breakpointsChanged(): Promise<void> {}

  resume(lanes: Lane[] | null): Motion {
    const { timeNs: endNs } = this.recording.model;
    const next = this.halts(lanes).find((halt) => compare(halt, this.halt) > 0);
    if (next) return () => this.moveTo(next);
    if (this.halt.timeNs >= endNs) return () => this.terminate();
    return () => this.moveTo(this.end(lanes?.[0] ?? this.focus));
  }

  step(focus: Lane, _lanes: Lane[], _kind: StepKind): Motion {
    const state = this.moment.lane(focus);
    if (!state) throw new RequestError("There is no such thread.");
    // Between calls, a thread is shown at the one that it makes next.
    const call = this.upcoming(focus, state.call ? 0 : 1);
    const { exitNs } = this.recording.model.laneOf(focus);
    const timeNs = Math.max(this.halt.timeNs, call ? justBefore(call) : exitNs);
    return () => this.moveTo(Number.isFinite(timeNs) ? haltAt(timeNs, focus, { reason: "step" }) : this.end(focus));
  }

  pause(): Motion {
    return () => this.moveTo(this.halt);
  }

  freeze(): Motion {
    throw new RequestError("In a trace all ranks move with one clock, so that none can be frozen.");
  }

  stepBack(lane: Lane): Motion {
    const { model, history } = this.recording;
    const call = lastCall(model, lane, history.callCountAt(lane, this.halt.timeNs));
    return () => this.moveTo(call ? haltAt(justBefore(call), lane, { reason: "step" }) : this.entry(lane));
  }

  reverseContinue(lane: Lane): Motion {
    const previous = this.halts([lane]).findLast((halt) => compare(halt, this.halt) < 0 && halt.order === 0);
    return () => this.moveTo(previous ?? this.entry(lane));
  }

  goTo(timeNs: number, focus: Lane): Motion {
    return () => this.moveTo(haltAt(Math.min(timeNs, this.recording.model.timeNs), focus, { reason: "goto" }));
  }

  private get focus(): Lane {
    return [...this.halt.stops.keys()][0] ?? 0;
  }

  private entry(focus: Lane): Halt {
    const lanes = [focus, ...this.moment.lanes.map(({ lane }) => lane)].filter((lane) => threadOf(lane) === 0);
    return { timeNs: START_NS, order: 0, stops: new Map(lanes.map((lane) => [lane, { reason: "entry" }])) };
  }

  private end(focus: Lane): Halt {
    const halt = haltAt(this.recording.model.timeNs, focus, { reason: "pause", description: "End of the trace" });
    return { ...halt, order: this.halt.timeNs === halt.timeNs ? this.halt.order : 0 };
  }

  /** The lane's next call of the user's, or one after that. */
  private upcoming(lane: Lane, skipped: number): Call | null {
    const { history } = this.recording;
    let left = skipped;
    for (const id of history.callsOf(lane).subarray(history.callCountAt(lane, this.halt.timeNs))) {
      if (history.call(id).site && left-- === 0) return history.call(id);
    }
    return null;
  }

  private describe(lane: Lane): string {
    const status = this.moment.lane(lane)?.status;
    if (status === "finished" || status === "failed") return status === "failed" ? "Failed" : "Finished";
    if (status === "in-call") return waitingText(this.moment, lane).replace("in", "In");
    return `Before ${this.upcoming(lane, 0)?.name ?? "its end"}`;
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
        wants: ({ site }: Call) => site?.line === line && site.file === file,
      };
    });
    const calls = this.breakpoints.calls.map((breakpoint) => ({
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
    const { client, printer } = this;
    const { model, history, findings } = this.recording;
    const before = this.halt.stops.size > 0 ? this.threads().map(({ lane }) => lane) : [];
    for (const lane of before) client.continued(lane);
    this.halt = halt;
    this.moment = model.at(halt.timeNs);

    const { outputs } = history;
    while (outputs[this.printed]?.timeNs <= halt.timeNs) printer.output(outputs[this.printed++]);
    const seen = findings.filter(({ timeNs }) => timeNs <= halt.timeNs).map(({ finding }) => finding);
    printer.findings(seen, model.sources.all);

    const threads = this.threads();
    for (const lane of before) if (!threads.some((thread) => thread.lane === lane)) client.thread(lane, "exited");
    const order = [...halt.stops.keys()];
    const rankIn = ({ lane }: ThreadView): number => (order.includes(lane) ? order.indexOf(lane) : order.length);
    threads.sort((a, b) => rankIn(a) - rankIn(b));
    for (const [index, { lane, stop }] of threads.entries()) client.stopped(lane, stop as Stop, index === 0);
  }
}

function haltAt(timeNs: number, lane: Lane, stop: Stop): Halt {
  return { timeNs, order: 0, stops: new Map([[lane, stop]]) };
}

function compare(a: Halt, b: Halt): number {
  return a.timeNs - b.timeNs || a.order - b.order;
}
