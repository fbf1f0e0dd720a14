// One job under the debugger: its lanes, and what the client hears of them.
import { setTimeout as delay } from "node:timers/promises";
import type { Finding } from "../../runtime/analysis/report";
import type { Program } from "../../runtime/compiler/program";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import type { Job } from "../../runtime/launch/job-types";
import { ChoiceCollector, type Choices } from "../../runtime/trace/choices";
import type { TraceEvent } from "../../runtime/trace/events";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import type { Stop } from "../debuggee";
import type { Place } from "../source/script";
import { Announcer } from "./announcer";
import { FaultStops } from "./fault-stops";
import { LaneControl, type Surroundings } from "./lane-control";
import type { Setup } from "./setup";
import { StopRules } from "./stop-rules";
import type { Limits } from "./travel";
import { DebuggedWorker, ignoreGone } from "./worker";

const TICK_MS = 20;
/** How long a step stays blocked before it comes back: while other lanes move, and while none does. */
const PATIENCE_MS = 300;
const STILL_PATIENCE_MS = 20;
/** A lane that sleeps on a timer, or in a system call, pauses only when it wakes. Nobody waits longer for that. */
const PAUSE_MS = 1500;

export class DebugRun {
  readonly job: Job;
  readonly lanes = new Map<Lane, LaneControl>();
  readonly choices = new ChoiceCollector();
  readonly announcer: Announcer;
  readonly rules: StopRules;
  readonly faults: FaultStops;
  /** On its way to a moment that the user has seen. */
  replaying = false;
  variablesAreSet = false;
  breakpointsAreNew = false;
  closed = false;

  private readonly surroundings: Surroundings;
  /** The places that lanes are travelling to. */
  private readonly markers = new Map<Lane, Place>();
  private readonly ticker: NodeJS.Timeout;

  constructor(
    private readonly setup: Setup,
    replay: Choices | undefined,
    private readonly limits: Limits,
  ) {
    const { plan, pool, env, input, inspector, client, printer, breakpoints } = setup;
    const { program, settings, options } = plan;
    printer.beginRun();
    client.trace.begin();
    const debug = {
      attach: (lane: Lane, threadId: number, code: Program) => this.attach(lane, threadId, code).catch(ignoreGone),
      found: (findings: readonly Finding[]) => this.faults.found(findings),
      holds: () => this.replaying || this.all.some((lane) => lane.stop !== null || lane.isStepping),
    };
    this.job = startJob({
      ...{ program, settings, pool, env, input },
      ...(inspector ? { debug, history: true } : { timeoutSeconds: options.timeout }),
      traceFile: options.trace,
      replay,
      onTraceBytes: (bytes) => client.trace.add(bytes),
      onEvent: (event) => this.apply(event),
    });
    this.announcer = new Announcer(client, this.lanes, this.job);
    this.rules = new StopRules(setup);
    this.faults = new FaultStops(setup, this);
    this.surroundings = {
      job: this.job,
      stopped: (lane) => this.stopped(lane),
      moved: (lane) => this.announcer.moved(lane),
      logged: (lane, logged) => {
        this.job.drain();
        printer.log(lane.lane, logged);
      },
      changed: () => {
        this.variablesAreSet = true;
      },
      triggered: (lane) => this.rules.triggered(lane),
      calling: (lane, call, frame) => this.rules.calling(lane, call, frame),
      throwing: (lane, thrown) => this.rules.throwing(lane, thrown),
    };
    for (let rank = 0; rank < settings.ranks; rank++) this.add(rank);
    this.job.haltOnCalls(breakpoints.calls.map(({ call }) => call));
    this.ticker = setInterval(() => this.tick(), TICK_MS);
  }

  /** Whether the job has recorded its end. Its lanes may still be there. */
  get ended(): boolean {
    return this.job.analysis.model.end !== null;
  }

  get all(): LaneControl[] {
    return [...this.lanes.values()];
  }

  async updateBreakpoints(): Promise<void> {
    if (this.closed) return;
    this.breakpointsAreNew = true;
    this.job.haltOnCalls(this.setup.breakpoints.calls.map(({ call }) => call));
    const updates = this.all.filter(({ exited }) => !exited).map((lane) => this.watch(lane));
    await Promise.race([Promise.all(updates), delay(PAUSE_MS)]);
  }

  holdAll(stop: Stop): void {
    for (const lane of this.all) if (!lane.stop) lane.hold(stop);
  }

  /** Resolves when `done` holds, or the run is closed, or after a while. */
  async until(done: () => boolean, patienceMs = PAUSE_MS): Promise<void> {
    const deadline = performance.now() + patienceMs;
    while (!this.closed && !done() && performance.now() < deadline) await delay(2);
  }

  /** Whether every lane stands, or has exited, and will stay so. */
  isAtRest(): boolean {
    return this.all.every((lane) => (lane.stop ? this.faults.areShown || !lane.canAdvance : lane.exited));
  }

  /** Resolves when the workers are free again. */
  async close(): Promise<void> {
    if (!this.closed) {
      this.closed = true;
      clearInterval(this.ticker);
      this.job.stop();
      for (const lane of this.all) lane.release();
    }
    await this.job.outcome.catch(() => {});
  }

  private add(lane: Lane): LaneControl {
    const known = this.lanes.get(lane);
    if (known) return known;
    const control = new LaneControl(lane, this.surroundings);
    this.lanes.set(lane, control);
    const limit = this.limits.get(lane);
    if (limit) control.travel(limit);
    this.setup.client.thread(lane, "started");
    return control;
  }

  private async attach(lane: Lane, threadId: number, program: Program): Promise<void> {
    const { inspector, scripts } = this.setup;
    const target = await inspector?.target(threadId);
    if (!target || this.closed) return;
    const worker = DebuggedWorker.of(target);
    const script = scripts.of(program);
    const control = this.add(lane);
    control.attach(worker, script);

    const limit = control.isTravelling ? this.limits.get(lane) : undefined;
    const entry = limit?.entry ? script.entry() : null;
    const marker = entry ?? limit?.goal?.place;
    if (marker) this.markers.set(lane, marker);
    const moment = entry ? { key: entry.key, calls: 0, passes: {} } : limit?.goal?.moment;
    // Passes count only where a breakpoint is, and the user may have removed one since.
    const watched = new Set([marker?.key, ...scripts.triggersIn(script).map(({ place }) => place.key)]);
    const passes = Object.fromEntries(Object.entries(moment?.passes ?? {}).filter(([key]) => watched.has(key)));
    await Promise.all([
      worker.reset(),
      worker.aim(!!limit, moment ? { ...moment, passes } : null),
      this.watch(control),
    ]);
  }

  private async watch({ lane, worker, script }: LaneControl): Promise<void> {
    if (!worker || !script) return;
    const { scripts, breakpoints } = this.setup;
    const marker = this.markers.get(lane);
    const triggers = [...scripts.triggersIn(script), ...(marker ? [{ place: marker, code: null }] : [])];
    await worker.watch(triggers, breakpoints.filters.has("uncaught"));
  }

  private apply(event: TraceEvent): void {
    if (this.setup.inspector) this.choices.apply(event);
    if (event.kind === "output") this.setup.printer.output(event);
    else if (event.kind === "spawn") this.add(event.child);
    else if (event.kind === "exit") this.exit(this.add(event.lane));
  }

  private exit(lane: LaneControl): void {
    lane.exited = true;
    this.setup.client.hooks.changed();
    // The user keeps a row to look at, and to step back from, as long as the job goes on.
    if (lane.isStepping && this.all.some(({ exited }) => !exited)) queueMicrotask(() => lane.stay({ reason: "step" }));
    else if (threadOf(lane.lane) > 0) this.setup.client.thread(lane.lane, "exited");
  }

  private stopped(lane: LaneControl): void {
    if (this.closed) return;
    if (this.markers.delete(lane.lane)) void this.watch(lane);
    this.announcer.stopped(lane);
    if (lane.pause?.cause.kind === "exception") void this.faults.threw(lane);
  }

  private tick(): void {
    const { all } = this;
    if (!this.faults.areShown && !this.ended) for (const lane of all) if (lane.canAdvance) lane.advance();
    const patienceMs = all.some((lane) => lane.isActive) ? PATIENCE_MS : STILL_PATIENCE_MS;
    const nowMs = performance.now();
    for (const lane of all) lane.tick(nowMs, patienceMs);
    if (all.some(({ stop, exited }) => !stop && !exited)) this.setup.client.hooks.running();
    else this.announcer.refresh();
  }
}
