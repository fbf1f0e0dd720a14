// Moves and stops one rank under its gdb. Each of gdb's pauses is compared with the lane's intent.
import type { Finding } from "../../runtime/analysis/report";
import type { Failure } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import type { Breakpoints, Placement } from "../breakpoints";
import type { StackEntry, StepKind, Stop } from "../debuggee";
import type { RunHost } from "../live/backend";
import { GAVE_UP, type Limit, type Waypoint } from "../live/limits";
import { type Intent, LiveLane } from "../live/live-lane";
import { faultStops } from "../mpi/faults";
import { BlockWatch } from "./block-watch";
import { type Gdb, GdbGone } from "./connection";
import { Scope } from "./expressions";
import { type GdbPause, Inferior } from "./inferior";
import type { Fields } from "./mi";
import { DIED_IN_INIT, notStarted } from "./problems";
import { RankBreakpoints } from "./rank-breakpoints";
import { fingerprint, PassCounts, RouteFollower } from "./route";
import { CONTINUE, GdbStep, returnTo } from "./step";
import { GdbFrame, type ValueContext } from "./values";

export interface GdbContext extends ValueContext {
  breakpoints: Breakpoints;
  placed(id: number, placement: Placement): void;
  /** The rank has reached its main program. */
  started(inferior: Inferior, pause: GdbPause): Promise<void>;
  /** The run cannot go on. */
  fail(message: string): void;
}

export class GdbLane extends LiveLane {
  /** It waits for the model to check its latest call. */
  atCheckpoint = false;
  private readonly inferior: Inferior;
  private readonly breakpoints: RankBreakpoints;
  private readonly blocking: BlockWatch;
  private readonly passes = new PassCounts();
  private state: "starting" | "paused" | "running" | "interrupted" | "gone" = "starting";
  /** What is done with gdb, one thing after another. */
  private work: Promise<void> = Promise.resolve();
  /** Set while the lane is stopped for the user. */
  private pause: GdbPause | null = null;
  private stepping: GdbStep | null = null;
  private follower: RouteFollower | null = null;
  /** The latest two times that a breakpoint stopped the lane or would have, and the pause of the latest. */
  private hits: { last: Waypoint | null; earlier: Waypoint | null; pause?: GdbPause; waypoint?: Waypoint } = {
    last: null,
    earlier: null,
  };
  private isAdvancing = false;
  private isDying = false;
  /** The findings that the failure at which it is about to stop will give. */
  private expected: Finding[] | null = null;

  constructor(
    lane: Lane,
    host: RunHost,
    limit: Limit | undefined,
    gdb: Gdb,
    private readonly context: GdbContext,
  ) {
    super(lane, host, limit);
    this.inferior = new Inferior(gdb);
    this.blocking = new BlockWatch(lane, host);
    this.route = limit?.route ?? [];
    this.follower = limit ? new RouteFollower(this.inferior, this.route) : null;
    this.breakpoints = new RankBreakpoints(lane, gdb, context.breakpoints, {
      placed: context.placed,
      log: (id, text) => {
        const { calls } = this;
        const pass = this.passes.count(`log ${id}`, calls).sinceCall;
        if (text !== null) host.logged(this, { id, text, calls, pass });
      },
      warn: (text) => host.warn(this, text),
    });
    gdb.onEvent = (name, fields) => this.onEvent(name, fields);
    gdb.onGone = () => this.onGone();
    this.enqueue(async () => {
      await this.inferior.configure();
      await this.breakpoints.update(false);
      await gdb.send("-exec-run --start");
    });
  }

  get isBlocked(): boolean {
    return !this.exited && this.blocking.isBlocked();
  }

  get isInsideCall(): boolean {
    return this.pause !== null && this.isInCall(this.pause);
  }

  get nextCall(): string | null {
    return this.pause?.nextCall ?? null;
  }

  override get hasStarted(): boolean {
    return this.state !== "starting";
  }

  /** After a fatal error or MPI_Abort, the tracer keeps the process inside that call. */
  override get staysAfterExit(): boolean {
    return this.failure !== null && this.state !== "gone";
  }

  stack(): StackEntry[] {
    const { pause, inferior, context, lane, host } = this;
    return (pause?.frames ?? []).map((frame) => ({
      name: frame.name,
      site: frame.site,
      live: new GdbFrame(new Scope(inferior.gdb, pause as GdbPause, frame), lane, context, () => host.variableSet()),
    }));
  }

  step(kind: StepKind): void {
    const { pause } = this;
    if (!pause || this.exited) {
      this.host.moved(this);
      this.rest({ reason: "step" });
      return;
    }
    this.intend({ kind: kind === "to-call" ? kind : "step" });
    if (kind !== "to-call") this.stepping = new GdbStep(kind, pause);
    this.leave();
  }

  leave(): void {
    const { pause, intent } = this;
    this.pause = null;
    this.isAdvancing = intent.kind === "hold";
    this.blocking.resumed();
    this.clearStop();
    if (!pause) return;
    const command = this.isAdvancing ? returnTo(pause, pause.frames[0]) : this.stepping?.next(pause);
    this.enqueue(() => this.resume(command ?? CONTINUE));
  }

  /** Its children go too: gdb has given the rank a process group of its own. */
  release(): void {
    const { pid } = this.inferior;
    const isAlive = this.state !== "gone";
    this.state = "gone";
    try {
      if (pid > 0 && isAlive) process.kill(-pid, "SIGKILL");
    } catch {
      // It has ended by itself.
    }
  }

  async breakpointsChanged(): Promise<void> {
    this.sendInterrupt();
    await this.host.until(() => !["running", "interrupted"].includes(this.state) || !this.breakpoints.isStale);
    if (this.state === "paused")
      this.enqueue(async () => void (this.state === "paused" && (await this.breakpoints.update(true))));
    if (this.state !== "starting") await this.work;
  }

  async presentLimit(): Promise<Limit> {
    await this.work;
    const { pause, calls } = this;
    const stop: Stop = { reason: "pause" };
    if (this.exited) return { stop };
    if (this.isDying) return { exception: 1, stop: this.stop ?? stop };
    if (!pause || this.isInCall(pause) || pause.nextCall)
      return { beforeCall: calls, call: pause?.nextCall ?? undefined, stop };
    if (this.route.length === 0 && calls === 0) return { entry: true, stop };
    // Repeats of a call such as MPI_Comm_rank are not counted, and may come before the end of the route.
    return { beforeCall: calls + 1, route: this.route, stop };
  }

  async previousHit(): Promise<Waypoint | null> {
    return this.hits.pause === this.pause ? this.hits.earlier : this.hits.last;
  }

  protected interrupt(): void {
    if (!this.isAdvancing || this.isBlocked || this.exited) this.sendInterrupt();
  }

  protected override intend(intent: Intent): void {
    const { follower } = this;
    if (follower) this.enqueue(async () => void (this.state === "paused" && (await follower.clear())));
    this.follower = null;
    this.stepping = null;
    super.intend(intent);
  }

  private sendInterrupt(): void {
    if (this.state !== "running") return;
    this.state = "interrupted";
    this.inferior.gdb.send("-exec-interrupt").catch(() => {});
  }

  private enqueue(task: () => Promise<void>): void {
    this.work = this.work.then(task).catch((error: Error) => {
      if (error instanceof GdbGone || this.state === "gone") return;
      const said = `${this.inferior.gdb.log}${error.message}`;
      this.context.fail(
        this.hasStarted ? `gdb has failed on rank ${this.lane}: ${error.message}` : notStarted(this.lane, said),
      );
    });
  }

  private onEvent(name: string, fields: Fields): void {
    if (name === "breakpoint-modified") this.breakpoints.modified(fields.bkpt);
    else if (name !== "stopped") this.inferior.notice(name, fields);
    else if (!fields.reason?.startsWith("exited")) this.enqueue(() => this.onPaused(fields));
    else {
      this.onGone();
      this.inferior.quit(fields);
    }
  }

  private onGone(): void {
    const { state } = this;
    this.state = "gone";
    if (state === "gone" || this.host.closed) return;
    if (state === "starting") this.context.fail(notStarted(this.lane, this.inferior.gdb.log));
    else if (!this.isDying && this.isInInit()) this.host.warn(this, DIED_IN_INIT);
  }

  private async onPaused(event: Fields): Promise<void> {
    if (this.state === "gone") return;
    const isFirst = this.state === "starting";
    if (isFirst) await this.inferior.findHooks();
    this.state = "paused";
    const pause = await this.inferior.readPause(event);
    if (isFirst) await this.context.started(this.inferior, pause);
    this.host.job.drain();
    const found = await this.stopFor(pause, isFirst);
    const next = found ?? this.follow(pause);
    if (typeof next === "string") await this.resume(next);
    else if (next) await this.stopAt(pause, next, isFirst);
  }

  /** What stops the lane whatever it is doing: breakpoints and signals, or the end of its replay. */
  private async stopFor(pause: GdbPause, isFirst: boolean): Promise<Stop | null> {
    const { intent, follower, calls } = this;
    const limit = intent.kind === "replay" ? intent.limit : null;
    // The tracer raises a signal again once it has recorded it.
    if (pause.failure && !this.isDying && !this.exited) return this.failing(pause.failure, limit);
    const stop = await this.breakpoints.stopAt(pause, limit !== null);
    if (pause.event.reason === "breakpoint-hit" && pause.frames[0]?.level === 0) this.countPass(pause, stop);
    if (!limit) return stop;
    const isAtEnd = (await follower?.follow(pause, calls)) || (isFirst && limit.entry);
    if (isAtEnd && follower?.gaveUp) this.host.warn(this, GAVE_UP);
    const isDue =
      pause.nextCall !== null && calls === limit.beforeCall && pause.nextCall === (limit.call ?? pause.nextCall);
    return isAtEnd || isDue ? limit.stop : null;
  }

  private failing(failure: Failure, limit: Limit | null): Stop | null {
    const { analysis } = this.host.job;
    this.isDying = true;
    if (this.isInInit()) this.host.warn(this, DIED_IN_INIT);
    if (limit?.exception) return limit.stop;
    if (!this.context.breakpoints.filters.has("uncaught")) return null;
    const findings = analysis.findingsIfFailed(new Map([[this.lane, failure]]));
    this.expected = findings;
    return findings.map((finding) => faultStops(finding, analysis.model).get(this.lane)).find(Boolean) ?? null;
  }

  /** A command for gdb, a reason to stop, or null if the lane has stopped and keeps its intent. */
  private follow(pause: GdbPause): string | Stop | null {
    const { intent } = this;
    const [frame] = pause.frames;
    if (intent.kind === "hold") {
      // In a call that the model does not show, such as MPI_Wtime, the rank is about to return.
      const isInBriefCall = pause.inside !== "program" && !pause.nextCall && !this.isInCall(pause) && !this.exited;
      return frame && isInBriefCall && !this.isDying ? returnTo(pause, frame) : intent.stop;
    }
    if (this.isStepping && this.isInCall(pause) && this.isBlocked) {
      // The intent stays, so that the step completes once the peer has moved.
      this.pause = pause;
      this.rest({ reason: "step" });
      return null;
    }
    if (intent.kind === "to-call" && pause.nextCall) return { reason: "step" };
    return this.stepping ? (this.stepping.next(pause) ?? { reason: "step" }) : CONTINUE;
  }

  private async stopAt(pause: GdbPause, stop: Stop, isFirst: boolean): Promise<void> {
    const { follower } = this;
    const [frame] = pause.frames;
    if (frame && !pause.nextCall && !this.isInCall(pause) && !follower && !isFirst) {
      const place = { key: this.inferior.keyOf(frame.address), calls: this.calls, pass: 1 };
      const isCounted = this.hits.pause === pause;
      const values = isCounted || stop.reason === "step" ? undefined : await fingerprint(this.inferior, pause);
      this.addWaypoint(isCounted ? (this.hits.waypoint as Waypoint) : { ...place, depth: frame.depth, values });
    }
    if (isFirst) this.route = [];
    this.passes.stopped();
    this.pause = pause;
    this.stay(stop);
    if (this.expected) this.host.failing(this, this.expected);
    this.expected = null;
  }

  private countPass(pause: GdbPause, stop: Stop | null): void {
    const condition = this.breakpoints.testedCondition(pause);
    const place = { key: this.inferior.keyOf(pause.frames[0].address), calls: this.calls, condition };
    const { sinceCall, sinceStop } = this.passes.count(`${place.key} ${condition}`, place.calls);
    if (!stop) return;
    this.hits = {
      last: { ...place, pass: sinceCall },
      earlier: this.hits.last,
      pause,
      waypoint: { ...place, pass: sinceStop },
    };
  }

  private async resume(command: string): Promise<void> {
    const { intent, follower, inferior, breakpoints } = this;
    if (this.state !== "paused") return;
    const before = intent.kind === "replay" ? (follower?.haltBefore ?? intent.limit.beforeCall) : undefined;
    await breakpoints.update(intent.kind !== "replay");
    await inferior.setHalts({
      before: before ?? -1,
      next: intent.kind === "to-call",
      calls: this.context.breakpoints.calls,
    });
    await inferior.resume(command);
    if (this.state === "paused") this.state = "running";
  }

  private isInCall({ inside, nextCall }: GdbPause): boolean {
    return inside !== "program" && !nextCall && this.host.job.analysis.model.laneOf(this.lane).call !== null;
  }

  private isInInit(): boolean {
    this.host.job.drain();
    const { name = "", leaveNs } = this.host.job.analysis.model.laneOf(this.lane).lastCall ?? {};
    return name.startsWith("MPI_Init") && !Number.isFinite(leaveNs);
  }
}
