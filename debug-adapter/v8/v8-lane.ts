// Moves and stops one lane on a worker. Each of V8's pauses is compared with the lane's intent, and most are passed over.
import type { Debugger } from "node:inspector";
import type { Job } from "../../runtime/launch/job-types";
import type { Lane } from "../../runtime/trace/lane";
import type { Breakpoints } from "../breakpoints";
import type { StackEntry, StepKind, Stop } from "../debuggee";
import type { RunHost } from "../live/backend";
import { GAVE_UP, type Limit, type Waypoint } from "../live/limits";
import { type Intent, LiveLane } from "../live/live-lane";
import { AGENT, type AgentMessage, type AgentState } from "./agent";
import type { Resumption } from "./inspector";
import { isAtStatement, isInsideCall, isInUserCode, type Pause, readPause } from "./pause";
import type { Scripts } from "./scripts";
import type { Place, Script } from "./source/script";
import { Step, safeResumption } from "./step";
import type { StopRules } from "./stop-rules";
import { type Trigger, variablesAt } from "./triggers";
import { FrameValues, OBJECT_GROUP } from "./values";
import { type DebuggedWorker, ignoreGone } from "./worker";

/** V8 drops a pause that falls on a breakpoint whose condition is false, so it is asked again. */
const PAUSE_AGAIN_MS = 100;

export interface V8Context {
  job: Job;
  scripts: Scripts;
  breakpoints: Breakpoints;
  rules: StopRules;
}

export class V8Lane extends LiveLane {
  private pause: Pause | null = null;
  private attached: { worker: DebuggedWorker; script: Script } | null = null;
  private stepping: Step | null = null;
  /** Places that are watched beside the user's breakpoints: a replay's waypoints, and where a step may end. */
  private markers: Trigger[] = [];
  private stepEnds: Place[] = [];
  /** The exceptions that have stopped the lane, or would have, since its MPI call of this number. */
  private exceptions = { calls: 0, count: 0 };
  /** Whether the agent has counted every pass of the watched places since the last waypoint. */
  private passesAreCounted = true;
  private pauseAskedMs = Number.NEGATIVE_INFINITY;
  private haltAsked = false;
  /** It is to stop again as soon as it has left the call in which it was stopped. */
  private isAdvancing = false;
  private released = false;

  constructor(
    lane: Lane,
    host: RunHost,
    limit: Limit | undefined,
    private readonly context: V8Context,
  ) {
    super(lane, host, limit);
    if (limit) context.job.haltBefore(lane, limit.beforeCall ?? -1);
  }

  get isBlocked(): boolean {
    return !this.exited && this.context.job.isBlocked(this.lane);
  }

  get isInsideCall(): boolean {
    return this.pause !== null && isInsideCall(this.pause);
  }

  get nextCall(): string | null {
    return this.pause?.cause.kind === "halt" ? this.pause.cause.call : null;
  }

  /** A lane that has called `abort` or `process.exit` is still inside that call. */
  override get staysAfterExit(): boolean {
    return this.context.job.analysis.model.end === null && "code" in (this.failure ?? {});
  }

  /** Before the lane starts. */
  async attach(worker: DebuggedWorker, script: Script): Promise<void> {
    this.attached = { worker, script };
    worker.target.listener = {
      paused: (event) => void this.onPaused(event, worker, script).catch(ignoreGone),
      called: (payload) => this.onMessage(JSON.parse(payload)),
    };
    const limit = this.intent.kind === "replay" ? this.intent.limit : null;
    const entry = limit?.entry ? script.entry() : null;
    this.route = entry ? [{ key: entry.key, calls: 0, pass: 1 }] : (limit?.route ?? []);
    this.markers = this.route.flatMap(({ key, values }) => {
      const place = script.placeOfKey(key);
      return place ? { place, code: null, readsVariables: values !== undefined } : [];
    });
    await Promise.all([worker.reset(script.program.url, limit && this.route), this.watch()]);
  }

  async breakpointsChanged(): Promise<void> {
    if (!this.stop && this.attached) this.passesAreCounted = false;
    await this.watch();
  }

  stack(pause = this.pause): StackEntry[] {
    const worker = this.attached?.worker;
    if (!pause || !worker) return [];
    return pause.frames.map(({ frame, place, name }) => ({
      name,
      site: place.site,
      live: new FrameValues(worker, frame, place, () => this.host.variableSet()),
    }));
  }

  step(kind: StepKind, targetId?: number): void {
    const { pause } = this;
    if (!pause || this.exited) {
      this.host.moved(this);
      this.rest({ reason: "step" });
      return;
    }
    this.intend({ kind: kind === "to-call" ? kind : "step" });
    if (kind === "to-call") this.context.job.haltBefore(this.lane, this.calls + Number(this.nextCall !== null));
    else this.stepping = new Step(kind, pause, targetId);
    this.leave();
  }

  leave(): void {
    const { pause, intent, stepping } = this;
    this.pause = null;
    this.isAdvancing = intent.kind === "hold";
    this.clearStop();
    if (!pause) return;
    this.attached?.worker.target.send("Runtime.releaseObjectGroup", { objectGroup: OBJECT_GROUP }).catch(ignoreGone);
    if (stepping) this.resume(pause, stepping.next(pause) ?? "Debugger.resume");
    else this.resume(pause, intent.kind === "hold" ? "Debugger.stepOut" : "Debugger.resume");
  }

  /** A lane inside the runtime unwinds, and its worker is free for the next. */
  release(): void {
    this.released = true;
    // The worker of a thread that has ended may be running another.
    if (this.exited && !this.pause) return;
    this.attached?.worker.target.send("Debugger.setSkipAllPauses", { skip: true }).catch(ignoreGone);
    if (this.pause) this.dismiss(this.pause);
  }

  async presentLimit(): Promise<Limit> {
    const { pause, calls } = this;
    const stop: Stop = { reason: "pause" };
    if (this.exited) return { stop };
    if (pause?.cause.kind === "exception") {
      return { beforeCall: calls, exception: this.exceptions.count, stop: this.stop ?? stop };
    }
    return { beforeCall: calls, route: pause && isInUserCode(pause) ? this.route : undefined, stop };
  }

  async previousHit(): Promise<Waypoint | null> {
    const { pause } = this;
    const state = await this.attached?.worker.state();
    const isOnLast = pause && isInUserCode(pause) && pause.frames[0].place.key === state?.lastKey;
    return (isOnLast ? state?.earlierHit : state?.lastHit) ?? null;
  }

  protected interrupt(nowMs: number): void {
    if (!this.attached) return;
    // Asked at once, it would halt again before its call had got anywhere.
    this.askHalt(!this.isAdvancing || this.isBlocked);
    if (this.intent.kind !== "hold" || this.isBlocked || this.exited || !this.hasStarted) return;
    if (nowMs - this.pauseAskedMs < PAUSE_AGAIN_MS) return;
    this.pauseAskedMs = nowMs;
    this.attached.worker.pause();
  }

  protected override intend(intent: Intent): void {
    const earlier = this.intent.kind;
    if (earlier === "to-call" || earlier === "replay") this.context.job.haltBefore(this.lane, -1);
    if (earlier === "replay") this.endReplay();
    this.stepping = null;
    super.intend(intent);
    this.askHalt(false);
  }

  protected override rest(stop: Stop): void {
    this.askHalt(false);
    super.rest(stop);
  }

  private endReplay(): void {
    // A replay that is cut short has not reached the end of its route.
    if (this.pause?.cause.kind !== "trigger") [this.route, this.passesAreCounted] = [[], false];
    if (this.exited) return;
    this.attached?.worker.call("endReplay()").catch(ignoreGone);
    if (this.markers.splice(0).length > 0) void this.watch();
  }

  private async watch(): Promise<void> {
    if (!this.attached || this.exited) return;
    const { scripts, breakpoints } = this.context;
    const ends = this.stepEnds.map((place) => ({ place, code: null }));
    const exceptions = breakpoints.filters.has("caught")
      ? "all"
      : breakpoints.filters.has("uncaught")
        ? "uncaught"
        : "none";
    await this.attached.worker.watch(
      [...scripts.triggersIn(this.attached.script), ...this.markers, ...ends],
      exceptions,
    );
  }

  private onMessage(message: AgentMessage): void {
    if ("logged" in message) this.host.logged(this, message.logged);
    else this.host.warn(this, message.printed);
  }

  private async onPaused(event: Debugger.PausedEventDataType, worker: DebuggedWorker, script: Script): Promise<void> {
    worker.beginPause();
    const pause = await readPause(event, worker.target, script);
    const { cause } = pause;
    if (cause.kind === "halt" && cause.reason === "requested") this.haltAsked = false;
    this.context.job.drain();
    const state = cause.kind === "trigger" && !this.released ? await worker.state() : null;
    const stop = this.released ? null : await this.stopFor(pause, worker, state);
    if (this.released) this.dismiss(pause);
    else if (this.exited && pause.frames.length === 0) worker.resume("Debugger.resume");
    else if (stop) this.stopAt(pause, stop, state);
    else this.follow(pause);
  }

  /** What stops the lane whatever it is doing: breakpoints and exceptions, or the end of its replay. */
  private async stopFor(pause: Pause, worker: DebuggedWorker, state: AgentState | null): Promise<Stop | null> {
    const { rules, job } = this.context;
    const { cause, frames } = pause;
    // The runtime gets its workers back by a throw through the program.
    if (job.analysis.model.end) return null;
    const call = cause.kind === "halt" && cause.reason === "call" ? cause.call : null;
    // In a replay too, so that its hits count.
    const called = call === null ? null : await rules.calling(this, call, this.stack(pause)[0]?.live);
    const thrown = rules.exceptionFilter(pause) ? this.countException() : null;
    if (this.intent.kind === "replay") {
      const { limit } = this.intent;
      const isDue = (call !== null || thrown === limit.exception) && this.calls === limit.beforeCall;
      if (state?.gaveUp) this.host.warn(this, GAVE_UP);
      return isDue || state ? limit.stop : null;
    }
    if (state) return rules.triggered(this, state);
    if (thrown && cause.kind === "exception") return rules.throwing(this, worker.target, pause, cause.thrown);
    if (called) return called;
    const isAsked = cause.kind === "user" && frames[0].place.script.hasAt(frames[0].place, "debugger;");
    return isAsked ? { reason: "breakpoint", description: "Paused on debugger statement" } : null;
  }

  private follow(pause: Pause): void {
    const { intent, stepping } = this;
    const { cause } = pause;
    if (intent.kind === "hold") {
      // V8 pauses wherever the lane happens to be, and the runtime may hold a lock there.
      if (cause.kind === "halt" || isAtStatement(pause)) this.stopAt(pause, intent.stop, null);
      else this.resume(pause, cause.kind === "glue" || isInUserCode(pause) ? "Debugger.stepInto" : "Debugger.stepOut");
    } else if (this.isStepping && isInsideCall(pause) && this.isBlocked) {
      // The intent stays, so that the step completes once the peer has moved.
      this.pause = pause;
      this.rest({ reason: "step" });
    } else if (intent.kind === "to-call" && cause.kind === "halt" && cause.reason === "call") {
      this.stopAt(pause, { reason: "step" }, null);
    } else {
      const command = stepping ? stepping.next(pause) : "Debugger.resume";
      if (command) this.resume(pause, command);
      else this.stopAt(pause, { reason: "step" }, null);
    }
  }

  private stopAt(pause: Pause, stop: Stop, state: AgentState | null): void {
    this.pause = pause;
    if (isInUserCode(pause)) this.recordWaypoint(pause, stop, state);
    else if (pause.cause.kind === "exception") this.passesAreCounted = false;
    this.stay(stop);
    if (this.context.rules.exceptionFilter(pause) === "uncaught") this.context.rules.failing(this);
  }

  private recordWaypoint({ frames: [{ frame, place }], depth }: Pause, stop: Stop, state: AgentState | null): void {
    const worker = this.attached?.worker;
    const waypoint: Waypoint = { key: place.key, calls: this.calls, pass: 1 };
    const isCounted = this.passesAreCounted;
    this.passesAreCounted = true;
    worker?.markStop();
    if (this.intent.kind === "replay") return;
    this.addWaypoint(waypoint);
    if (state && isCounted) waypoint.pass = state.lastPass;
    else waypoint.depth = depth;
    if (isCounted && (state || stop.reason === "step")) return;
    const expression = `${AGENT}.fingerprint(${variablesAt(place)})`;
    worker?.target
      .send("Debugger.evaluateOnCallFrame", { callFrameId: frame.callFrameId, expression, silent: true })
      .then(({ result }) => Object.assign(waypoint, { values: result.value }))
      .catch(() => {});
  }

  private countException(): number {
    const { calls } = this;
    this.exceptions = { calls, count: this.exceptions.calls === calls ? this.exceptions.count + 1 : 1 };
    return this.exceptions.count;
  }

  /** The statement before which the user has stopped must not run, so its thread has to end. */
  private dismiss(pause: Pause): void {
    const target = this.attached?.worker.target;
    this.attached?.worker.endPause();
    // The thread ends inside this command, which therefore fails.
    if (isInUserCode(pause)) target?.send("Runtime.evaluate", { expression: "process.reallyExit(0)" }).catch(() => {});
    target?.send("Debugger.resume").catch(() => {});
  }

  private askHalt(wanted: boolean): void {
    if (wanted !== this.haltAsked) this.context.job.halt(this.lane, wanted);
    this.haltAsked = wanted;
  }

  private resume(pause: Pause, wanted: Resumption): void {
    const { command, ends } = safeResumption(pause, wanted);
    if (ends.length > 0 || this.stepEnds.length > 0) {
      this.stepEnds = ends;
      this.attached?.worker.call(`pauseAt(${JSON.stringify(ends.map(({ key }) => key))})`).catch(ignoreGone);
      void this.watch();
    }
    this.attached?.worker.resume(command);
  }
}
