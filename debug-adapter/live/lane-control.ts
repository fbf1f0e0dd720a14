// Moves and stops one lane. Each of V8's pauses is held against what the lane is meant to do: most are passed over.
import type { Debugger, Runtime } from "node:inspector";
import type { Job } from "../../runtime/launch/job-types";
import type { Failure } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import type { StackEntry, StepKind, Stop } from "../debuggee";
import type { Script } from "../source/script";
import type { Logged } from "./agent";
import type { Resumption } from "./inspector";
import { isInsideCall, isInUserCode, isSurelyUncaught, type Pause, readPause } from "./pause";
import { Step } from "./step";
import type { Limit } from "./travel";
import { FrameValues, OBJECT_GROUP } from "./values";
import { type DebuggedWorker, ignoreGone } from "./worker";

/** V8 drops a pause that falls on a breakpoint whose condition is false, so that it is asked again. */
const PAUSE_AGAIN_MS = 100;

type Intent =
  | { kind: "run" }
  | { kind: "hold"; stop: Stop }
  | { kind: "step"; step: Step }
  | { kind: "to-call" }
  /** Deaf to all else until it has reached its limit. */
  | { kind: "travel"; limit: Limit };

/** What a lane needs of the run that it belongs to. */
export interface Surroundings {
  readonly job: Job;
  stopped(lane: LaneControl): void;
  moved(lane: LaneControl): void;
  logged(lane: LaneControl, logged: Logged): void;
  /** The user has set a variable. */
  changed(): void;
  triggered(lane: LaneControl): Promise<Stop>;
  /** Null where no function breakpoint wants the call. */
  calling(lane: LaneControl, call: string, frame: StackEntry["live"]): Promise<Stop | null>;
  throwing(lane: LaneControl, thrown: Runtime.RemoteObject): Promise<Stop>;
}

export class LaneControl {
  /** Set while the lane stands still. One that has exited may have a stop and no pause. */
  stop: Stop | null = null;
  pause: Pause | null = null;
  exited = false;
  worker: DebuggedWorker | null = null;
  script: Script | null = null;
  /** By place: how often steps have come to it since the lane's last MPI call. */
  visits: Record<string, number> = {};

  private intent: Intent = { kind: "run" };
  private visitsAtCall = 0;
  private blockedSinceMs: number | null = null;
  private pauseAskedMs = Number.NEGATIVE_INFINITY;
  private haltAsked = false;
  private released = false;

  constructor(
    readonly lane: Lane,
    private readonly surroundings: Surroundings,
  ) {}

  get isBlocked(): boolean {
    return !this.exited && this.surroundings.job.isBlocked(this.lane);
  }

  /** Whether it moves, or will, with no help from the others. */
  get isActive(): boolean {
    return !this.stop && !this.exited && !this.isBlocked;
  }

  get isFree(): boolean {
    return this.intent.kind === "run" && !this.stop;
  }

  get isStepping(): boolean {
    return this.intent.kind === "step" || this.intent.kind === "to-call";
  }

  get isTravelling(): boolean {
    return this.intent.kind === "travel";
  }

  /** Halted inside a call that could now go on. */
  get canAdvance(): boolean {
    return this.pause !== null && isInsideCall(this.pause) && !this.isBlocked && !this.exited;
  }

  /** Up to date, if the lane stands still. */
  get calls(): number {
    const { job } = this.surroundings;
    job.drain();
    return job.analysis.model.laneOf(this.lane).callCount;
  }

  get failure(): Failure | null {
    return this.surroundings.job.analysis.model.laneOf(this.lane).failure;
  }

  attach(worker: DebuggedWorker, script: Script): void {
    this.worker = worker;
    this.script = script;
    worker.target.listener = {
      paused: (event) => void this.onPaused(event, worker, script).catch(ignoreGone),
      called: (payload) => this.surroundings.logged(this, JSON.parse(payload)),
    };
  }

  stack(pause = this.pause): StackEntry[] {
    const { worker, surroundings } = this;
    if (!pause || !worker) return [];
    return pause.frames.map(({ frame, place }) => ({
      name: frame.functionName || "(anonymous)",
      site: place.site,
      live: new FrameValues(worker.target, frame.callFrameId, place, frame.this.objectId !== undefined, () =>
        surroundings.changed(),
      ),
    }));
  }

  run(): void {
    this.intend({ kind: "run" });
    this.leave();
  }

  step(kind: StepKind): void {
    const { pause } = this;
    if (!pause || this.exited) {
      this.surroundings.moved(this);
      this.rest(pause, { reason: "step" });
    } else if (kind === "to-call") {
      const isAtCall = pause.cause.kind === "halt" && pause.cause.call !== null;
      this.intend({ kind });
      this.surroundings.job.haltBefore(this.lane, this.calls + Number(isAtCall));
      this.leave();
    } else {
      this.intend({ kind: "step", step: new Step(kind, pause) });
      this.leave();
    }
  }

  /** Stops the lane as soon as it can. One that stands already stays as it is. */
  hold(stop: Stop): void {
    this.intend({ kind: "hold", stop: this.stop ?? stop });
    this.tick(performance.now(), 0);
  }

  /** Before the lane has started. */
  travel(limit: Limit): void {
    this.intent = { kind: "travel", limit };
    this.surroundings.job.haltBefore(this.lane, limit.beforeCall ?? -1);
  }

  /** Lets the call go on in which the lane is halted: its peers may need that. It then stops again. */
  advance(): void {
    this.leave();
  }

  /** The job is over. A lane inside the runtime unwinds, and its worker is free for the next. */
  release(): void {
    this.released = true;
    this.worker?.target.send("Debugger.setSkipAllPauses", { skip: true }).catch(ignoreGone);
    if (this.pause) this.dismiss(this.pause);
  }

  /** A step that has been blocked for `patienceMs` comes back as a stop. */
  tick(nowMs: number, patienceMs: number): void {
    const { intent, worker } = this;
    if (this.stop || !worker) return;
    const { isBlocked } = this;
    this.blockedSinceMs = isBlocked ? (this.blockedSinceMs ?? nowMs) : null;
    if (intent.kind === "hold") {
      this.askHalt(true);
      if (isBlocked || this.exited || nowMs - this.pauseAskedMs < PAUSE_AGAIN_MS) return;
      this.pauseAskedMs = nowMs;
      worker.target.send("Debugger.pause").catch(ignoreGone);
    } else if (this.isStepping && this.blockedSinceMs !== null && nowMs - this.blockedSinceMs >= patienceMs) {
      this.askHalt(true);
    }
  }

  /** Gives a new reason to a lane that stands, or that has exited and so will never pause. */
  stay(stop: Stop, pause = this.pause): void {
    this.intend({ kind: "hold", stop });
    this.rest(pause, stop);
  }

  private async onPaused(event: Debugger.PausedEventDataType, worker: DebuggedWorker, script: Script): Promise<void> {
    const pause = await readPause(event, worker.target, script);
    if (pause.cause.kind === "halt" && pause.cause.reason === "requested") this.haltAsked = false;
    this.surroundings.job.drain();
    const stop = this.released ? null : await this.stopFor(pause);
    if (isInUserCode(pause) && !this.released) this.countVisit(pause);
    if (this.released) {
      this.dismiss(pause);
    } else if (this.exited && pause.frames.length === 0) {
      this.send("Debugger.resume");
    } else if (stop) {
      this.stay(stop, pause);
    } else {
      this.follow(pause);
    }
  }

  /** What stops the lane whatever it is doing: breakpoints and exceptions, or the end of its travel. */
  private async stopFor(pause: Pause): Promise<Stop | null> {
    const { intent, surroundings } = this;
    const { cause, frames } = pause;
    // The runtime gets its workers back by a throw through the program.
    if (surroundings.job.analysis.model.end) return null;
    const call = cause.kind === "halt" && cause.reason === "call" ? cause.call : null;
    // On a travel too, so that its hits count.
    const called = call === null ? null : await surroundings.calling(this, call, this.stack(pause)[0]?.live);
    const isUncaught = cause.kind === "exception" && isSurelyUncaught(pause);
    if (intent.kind === "travel") {
      const { limit } = intent;
      const isDue = (call !== null || (isUncaught && limit.thrown)) && this.calls === limit.beforeCall;
      return isDue || cause.kind === "trigger" ? limit.stop : null;
    }
    if (cause.kind === "trigger") return surroundings.triggered(this);
    if (isUncaught) return surroundings.throwing(this, cause.thrown);
    if (called) return called;
    const isAsked = cause.kind === "user" && frames[0].place.script.hasAt(frames[0].place, "debugger;");
    return isAsked ? { reason: "breakpoint", description: "Paused on debugger statement" } : null;
  }

  private follow(pause: Pause): void {
    const { intent } = this;
    const { cause } = pause;
    if (intent.kind === "hold") {
      // V8 pauses wherever the lane happens to be, and the runtime may hold a lock there.
      if (cause.kind === "halt" || isInUserCode(pause)) this.rest(pause, intent.stop);
      else this.send(cause.kind === "glue" ? "Debugger.stepInto" : "Debugger.stepOut");
    } else if (this.isStepping && isInsideCall(pause) && this.isBlocked) {
      // The intent stays, so that the step completes once the peer has moved.
      this.rest(pause, { reason: "step" });
    } else if (intent.kind === "to-call" && cause.kind === "halt" && cause.reason === "call") {
      this.stay({ reason: "step" }, pause);
    } else if (intent.kind === "step") {
      const command = intent.step.next(pause);
      if (command) this.send(command);
      else this.stay({ reason: "step" }, pause);
    } else {
      this.send("Debugger.resume");
    }
  }

  /** The statement before which the user has stopped must not run, so that its thread has to go. */
  private dismiss(pause: Pause): void {
    // The thread ends inside this command, which therefore fails.
    if (isInUserCode(pause))
      this.worker?.target.send("Runtime.evaluate", { expression: "process.reallyExit(0)" }).catch(() => {});
    this.send("Debugger.resume");
  }

  private rest(pause: Pause | null, stop: Stop): void {
    this.pause = pause;
    this.stop = stop;
    this.askHalt(false);
    this.surroundings.stopped(this);
  }

  private leave(): void {
    const { pause, intent, stop } = this;
    this.pause = null;
    this.stop = null;
    this.blockedSinceMs = null;
    if (stop) this.surroundings.moved(this);
    if (!pause) return;
    this.worker?.target.send("Runtime.releaseObjectGroup", { objectGroup: OBJECT_GROUP }).catch(ignoreGone);
    if (intent.kind === "step") this.send(intent.step.next(pause) ?? "Debugger.resume");
    else this.send(intent.kind === "hold" ? "Debugger.stepOut" : "Debugger.resume");
  }

  private intend(intent: Intent): void {
    if (this.intent.kind === "to-call" || this.intent.kind === "travel")
      this.surroundings.job.haltBefore(this.lane, -1);
    if (this.intent.kind === "travel") this.worker?.aim(false, null).catch(ignoreGone);
    this.intent = intent;
    this.askHalt(false);
  }

  private askHalt(wanted: boolean): void {
    if (wanted !== this.haltAsked) this.surroundings.job.halt(this.lane, wanted);
    this.haltAsked = wanted;
  }

  private countVisit({ frames }: Pause): void {
    const { calls } = this;
    if (calls !== this.visitsAtCall) this.visits = {};
    this.visitsAtCall = calls;
    this.visits[frames[0].place.key] = (this.visits[frames[0].place.key] ?? 0) + 1;
  }

  private send(command: Resumption): void {
    this.worker?.target.send(command).catch(ignoreGone);
  }
}
