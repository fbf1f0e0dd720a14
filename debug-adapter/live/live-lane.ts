import type { Failure } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import type { StackEntry, StepKind, Stop } from "../debuggee";
import type { RunHost } from "./backend";
import type { Limit, Waypoint } from "./limits";

/** What a lane is meant to do. */
export type Intent =
  | { kind: "run" }
  | { kind: "hold"; stop: Stop }
  | { kind: "step" }
  | { kind: "to-call" }
  /** In a replay: it ignores all else until it has reached its limit. */
  | { kind: "replay"; limit: Limit };

/** One thread of a running job, as the debugger moves and stops it. */
export abstract class LiveLane {
  /** Set while the lane is stopped, which one that has exited can also be. */
  stop: Stop | null = null;
  exited = false;
  /** The stops in the user's code since the lane's last MPI call, by which a replay finds the latest. */
  protected route: Waypoint[] = [];
  protected intent: Intent;
  private blockedSinceMs: number | null = null;

  constructor(
    readonly lane: Lane,
    protected readonly host: RunHost,
    limit: Limit | undefined,
  ) {
    this.intent = limit ? { kind: "replay", limit } : { kind: "run" };
  }

  /** Whether it is in a call that it cannot finish until another lane moves. */
  abstract get isBlocked(): boolean;
  /** Whether it is stopped inside an MPI call. */
  abstract get isInsideCall(): boolean;
  /** The MPI call that it is stopped just before. */
  abstract get nextCall(): string | null;

  abstract stack(): StackEntry[];
  abstract step(kind: StepKind, targetId?: number): void;
  /** The job is over, and the lane must not run another statement. */
  abstract release(): void;
  /** What brings a replay back to where the lane is stopped. */
  abstract presentLimit(): Promise<Limit>;
  /** Where a breakpoint last stopped the lane or would have, before its present stop. */
  abstract previousHit(): Promise<Waypoint | null>;
  /** Lets the lane go on as its intent says. */
  abstract leave(): void;
  /** Asks the running lane to stop. It is called again until it has. */
  protected abstract interrupt(nowMs: number): void;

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

  get hasStarted(): boolean {
    return Number.isFinite(this.host.job.analysis.model.laneOf(this.lane).startNs);
  }

  /** Whether it has a stack to show, though its exit has been recorded. */
  get staysAfterExit(): boolean {
    return false;
  }

  /** Stopped inside a call that could now go on. Its peers may need that, so the run lets it. */
  get canAdvance(): boolean {
    return this.isInsideCall && !this.isBlocked && !this.exited;
  }

  /** The number of MPI calls that it has entered. Exact if the lane is stopped. */
  get calls(): number {
    const { job } = this.host;
    job.drain();
    return job.analysis.model.laneOf(this.lane).callCount;
  }

  get failure(): Failure | null {
    return this.host.job.analysis.model.laneOf(this.lane).failure;
  }

  run(): void {
    this.intend({ kind: "run" });
    this.leave();
  }

  /** Stops the lane as soon as it can. One that is stopped stays as it is. */
  hold(stop: Stop): void {
    this.intend({ kind: "hold", stop: this.stop ?? stop });
    this.tick(performance.now(), 0);
  }

  /** Gives a reason to a lane that is stopped, or that has exited and so will never stop. */
  stay(stop: Stop): void {
    this.intend({ kind: "hold", stop });
    this.rest(stop);
  }

  /** A step that has been blocked for `blockedMs` comes back as a stop. */
  tick(nowMs: number, blockedMs: number): void {
    if (this.stop) return;
    this.blockedSinceMs = this.isStepping && this.isBlocked ? (this.blockedSinceMs ?? nowMs) : null;
    const isOverdue = this.blockedSinceMs !== null && nowMs - this.blockedSinceMs >= blockedMs;
    if (this.intent.kind === "hold" || isOverdue) this.interrupt(nowMs);
  }

  protected intend(intent: Intent): void {
    this.intent = intent;
  }

  /** Reports a stop and keeps the intent. */
  protected rest(stop: Stop): void {
    this.stop = stop;
    this.host.stopped(this);
  }

  /** Reports that the lane is running again. */
  protected clearStop(): void {
    const wasStopped = this.stop !== null;
    this.stop = null;
    this.blockedSinceMs = null;
    if (wasStopped) this.host.moved(this);
  }

  protected addWaypoint(waypoint: Waypoint): void {
    this.route = [...this.route.filter(({ calls }) => calls === waypoint.calls), waypoint];
  }
}
