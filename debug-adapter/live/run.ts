// One job under the debugger: its lanes, and what the client hears of them.
import { setTimeout as delay } from "node:timers/promises";
import type { Finding } from "../../runtime/analysis/report";
import { ChoiceCollector, type Choices } from "../../runtime/trace/choices";
import type { TraceEvent } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import type { Stop } from "../debuggee";
import type { Logged } from "../printer";
import { Announcer } from "./announcer";
import type { BackendRun, LiveJob, RunHost, Setup } from "./backend";
import { FaultStops } from "./fault-stops";
import type { Limits } from "./limits";
import type { LiveLane } from "./live-lane";
import type { ReplayCheck } from "./replay-check";

const TICK_MS = 20;
/** How long a step stays blocked before it comes back: while other lanes move, and while none does. */
const BLOCKED_MS = 300;
const BLOCKED_AT_REST_MS = 20;
/** A lane that sleeps on a timer, or in a system call, pauses only when it wakes. Nobody waits longer for that. */
const PAUSE_MS = 1500;

export interface RunOrder {
  choices: Choices | undefined;
  limits: Limits;
  /** Set if the run repeats an earlier one of this launch. */
  check: ReplayCheck | null;
  env: Setup["env"];
}

export class DebugRun implements RunHost {
  readonly jobOptions: RunHost["jobOptions"];
  readonly lanes = new Map<Lane, LiveLane>();
  readonly choices = new ChoiceCollector();
  readonly announcer: Announcer;
  readonly faults: FaultStops;
  /** On its way to a moment that the user has seen. */
  replaying = false;
  variablesAreSet = false;
  breakpointsAreNew = false;
  closed = false;

  private readonly backend: BackendRun;
  private readonly ticker: NodeJS.Timeout;

  constructor(
    private readonly setup: Setup,
    private readonly order: RunOrder,
  ) {
    const { plan, input, client, printer, backend } = setup;
    printer.beginRun();
    client.trace.begin(order.check !== null);
    this.jobOptions = {
      settings: plan.settings,
      env: order.env,
      input,
      traceFile: plan.options.trace,
      replay: order.choices,
      onTraceBytes: (bytes) => client.trace.add(bytes),
      onEvent: (event) => this.apply(event),
      outputFull: () => client.channel.isFull(),
    };
    this.announcer = new Announcer(client, this);
    this.faults = new FaultStops(setup, this);
    this.backend = backend.start(this);
    for (let rank = 0; rank < plan.settings.ranks; rank++) this.laneOf(rank);
    this.ticker = setInterval(() => this.tick(), TICK_MS);
  }

  get job(): LiveJob {
    return this.backend.job;
  }

  /** Whether the job has recorded its end. Its lanes may still be there. */
  get ended(): boolean {
    return this.job.analysis.model.end !== null;
  }

  get all(): LiveLane[] {
    return [...this.lanes.values()];
  }

  async updateBreakpoints(): Promise<void> {
    if (this.closed) return;
    this.breakpointsAreNew = true;
    await Promise.race([this.backend.updateBreakpoints(), delay(PAUSE_MS)]);
  }

  holdAll(stop: Stop): void {
    for (const lane of this.all) if (!lane.stop) lane.hold(stop);
  }

  async until(done: () => boolean, timeoutMs = PAUSE_MS): Promise<void> {
    const deadline = performance.now() + timeoutMs;
    while (!this.closed && !done() && performance.now() < deadline) await delay(2);
  }

  /** Whether every lane is stopped, or has exited, and will stay so. */
  isAtRest(): boolean {
    return this.all.every((lane) => (lane.stop ? this.faults.areShown || !lane.canAdvance : lane.exited));
  }

  /** Resolves when no rank is running any more. */
  async close(): Promise<void> {
    if (!this.closed) {
      this.closed = true;
      clearInterval(this.ticker);
      this.job.stop();
      for (const lane of this.all) lane.release();
      this.faults.release();
    }
    await this.job.outcome.catch(() => {});
  }

  holds(): boolean {
    return this.replaying || this.all.some((lane) => lane.stop !== null || lane.isStepping);
  }

  found(findings: readonly Finding[]): Promise<void> {
    return this.faults.found(findings);
  }

  laneOf(lane: Lane): LiveLane {
    const known = this.lanes.get(lane);
    if (known) return known;
    const created = this.backend.createLane(lane, this.order.limits.get(lane));
    this.lanes.set(lane, created);
    this.announcer.listed(created);
    return created;
  }

  stopped(lane: LiveLane): void {
    if (!this.closed) this.announcer.stopped(lane);
  }

  moved(lane: LiveLane): void {
    this.announcer.moved(lane);
  }

  logged({ lane }: LiveLane, logged: Logged): void {
    this.job.drain();
    this.setup.printer.log(lane, logged);
  }

  warn({ lane }: LiveLane, text: string): void {
    this.setup.client.print(lane, "console", text.endsWith("\n") ? text : `${text}\n`);
  }

  failing(lane: LiveLane, findings: readonly Finding[]): void {
    void this.faults.failing(lane, findings);
  }

  variableSet(): void {
    this.variablesAreSet = true;
  }

  private apply(event: TraceEvent): void {
    const { printer, backend } = this.setup;
    if (!backend.withoutStops) this.choices.apply(event);
    if (event.kind === "output") printer.output(event);
    else if (event.kind === "spawn") this.laneOf(event.child);
    else if (event.kind === "exit") this.exit(this.laneOf(event.lane));
    else if (event.kind === "enter" && this.order.check) {
      const difference = this.order.check.difference(event, this.job.analysis.model.laneOf(event.lane).callCount - 1);
      if (difference) printer.diverged(difference);
    }
  }

  private exit(lane: LiveLane): void {
    lane.exited = true;
    this.setup.client.hooks.changed();
    // The user keeps a row to look at, and to step back from, as long as the job goes on.
    if (lane.isStepping && this.all.some(({ exited }) => !exited)) queueMicrotask(() => lane.stay({ reason: "step" }));
    else this.announcer.listed(lane);
  }

  private tick(): void {
    const { all } = this;
    if (!this.faults.areShown && !this.ended) for (const lane of all) if (lane.canAdvance) lane.leave();
    const blockedMs = all.some((lane) => lane.isActive) ? BLOCKED_MS : BLOCKED_AT_REST_MS;
    const nowMs = performance.now();
    for (const lane of all) lane.tick(nowMs, blockedMs);
    this.announcer.tick();
    if (all.some(({ stop, exited }) => !stop && !exited)) this.setup.client.hooks.running();
    else this.announcer.refresh();
  }
}
