import type { Model } from "../../runtime/analysis/model/model";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Site } from "../../runtime/trace/events";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import type { LineBreakpoint, Placement } from "../breakpoints";
import type { Debuggee, Motion, StackEntry, StepKind, Stop, ThreadView } from "../debuggee";
import { stackAtRest } from "../mpi/faults";
import { laneName } from "../mpi/lanes";
import { RequestError } from "../request-error";
import type { LaneControl } from "./lane-control";
import type { DebugRun } from "./run";
import { Runs } from "./runs";
import type { Setup } from "./setup";
import { AT_ENTRY, atPreviousHit, beforePreviousCall, type Limits } from "./travel";

const PAUSED: Stop = { reason: "pause" };

/** A program that runs, or has run and can again. */
export class LiveDebuggee implements Debuggee {
  readonly mode = "live";
  private readonly runs: Runs;
  private readonly frozen = new Set<Lane>();

  constructor(
    private readonly setup: Setup,
    private readonly stopOnEntry: boolean,
  ) {
    this.runs = new Runs(setup);
    setup.scripts.of(setup.plan.program);
  }

  get timeNs(): number {
    return this.model.timeNs;
  }

  start(): void {
    this.runs.start(this.stopOnEntry && this.setup.inspector !== null);
  }

  close(): Promise<void> {
    return this.runs.close();
  }

  terminate(): void {
    void this.runs.terminate();
  }

  threads(): ThreadView[] {
    const listed = this.run.all.filter(({ lane, exited, stop }) => threadOf(lane) === 0 || !exited || stop);
    return listed.map((control) => {
      const { lane, stop, exited } = control;
      const over = control.failure ? "failed" : "finished";
      const going = control.isBlocked ? "blocked" : "running";
      return { lane, stop, frozen: this.frozen.has(lane), status: exited ? over : stop ? "paused" : going };
    });
  }

  stack(lane: Lane): StackEntry[] {
    const control = this.control(lane);
    return control.stop ? stackAtRest(control.stack(), control.stop, lane, control.failure, this.model) : [];
  }

  snapshot(): Snapshot {
    this.run.job.drain();
    return this.model.now();
  }

  async settled(lane: Lane): Promise<void> {
    const control = this.run.lanes.get(lane);
    if (control && !control.isFree) await this.run.until(() => control.stop !== null || control.exited, 500);
  }

  place(breakpoint: LineBreakpoint): Placement {
    if (!this.setup.inspector) return { problem: "The program runs without debugging." };
    return this.setup.scripts.place(breakpoint);
  }

  breakableSites(path: string): Site[] {
    return this.setup.inspector ? this.setup.scripts.breakableSites(path) : [];
  }

  async breakpointsChanged(): Promise<void> {
    this.setup.scripts.forgetTriggers();
    await this.runs.current?.updateBreakpoints();
  }

  resume(lanes: Lane[] | null): Motion {
    const run = this.steerable();
    const asked = lanes?.map((lane) => this.thawed(lane)) ?? run.all;
    return async () => {
      if (await run.faults.showNext()) return;
      run.announcer.focus = null;
      for (const lane of asked) if (!this.frozen.has(lane.lane)) lane.run();
      run.faults.release();
      // The client takes the thread that it has asked for to be running.
      for (const lane of asked) if (this.frozen.has(lane.lane)) run.announcer.tell(lane, false);
    };
  }

  step(focus: Lane, lanes: Lane[], kind: StepKind, resumeOthers: boolean): Motion {
    const run = this.steerable();
    if (!this.thawed(focus).stop) throw new RequestError(`${laneName(focus)} is not paused.`);
    if (run.faults.areShown && (run.ended || run.job.analysis.fatal)) {
      throw new RequestError(
        "The run cannot go on from here. Step back to see how it came to this, or continue to end it.",
      );
    }
    return () => {
      run.announcer.focus = focus;
      for (const lane of run.all.filter((each) => each.stop && !this.frozen.has(each.lane))) {
        if (lane.lane === focus || (lanes.includes(lane.lane) && !lane.exited)) lane.step(kind);
        else if (resumeOthers) lane.run();
      }
      run.faults.release();
    };
  }

  pause(focus: Lane): Motion {
    if (this.runs.isTravelling) return () => this.runs.abandonTravel();
    const run = this.steerable();
    return () => {
      run.announcer.focus = focus;
      run.holdAll(PAUSED);
    };
  }

  freeze(lanes: Lane[], frozen: boolean): Motion {
    this.steerable();
    const controls = lanes.map((lane) => this.control(lane));
    return () => {
      for (const control of controls) {
        this.frozen[frozen ? "add" : "delete"](control.lane);
        // A step that is waiting for a peer must not complete either.
        if (frozen) control.hold(PAUSED);
        // For the row's name. The user may have selected another thread, which DAP does not tell.
        this.run.announcer.tell(control, false);
      }
    };
  }

  stepBack(lane: Lane): Motion {
    const control = this.control(lane);
    return this.journey(lane, async (limits) => limits.set(lane, beforePreviousCall(control, this.model)));
  }

  reverseContinue(lane: Lane): Motion {
    this.control(lane);
    return this.journey(lane, async (limits) => {
      // Only a run that has had the breakpoints all along knows where they would have stopped it.
      if (this.run.breakpointsAreNew) await this.runs.replay(limits);
      const hit = await atPreviousHit(this.control(lane), this.model, this.setup.breakpoints.calls);
      return limits.set(lane, hit ?? AT_ENTRY);
    });
  }

  goTo(timeNs: number, focus: Lane): Motion {
    return this.journey(focus, async (limits) => {
      for (const { lane, calls } of this.run.all) {
        const beforeCall = this.model.history?.callCountAt(lane, timeNs) ?? calls;
        if (beforeCall < calls) limits.set(lane, { beforeCall, stop: { reason: lane === focus ? "goto" : "pause" } });
      }
      return limits;
    });
  }

  private get model(): Model {
    return this.run.job.analysis.model;
  }

  private get run(): DebugRun {
    if (!this.runs.current) throw new RequestError("The program has not started.");
    return this.runs.current;
  }

  private journey(focus: Lane, route: (present: Limits) => Promise<Limits>): Motion {
    this.steerable();
    return () => this.runs.travel(focus, route);
  }

  private steerable(): DebugRun {
    if (!this.setup.inspector) throw new RequestError("The program runs without debugging.");
    if (this.runs.isTravelling) throw new RequestError("The run is being replayed. Pause to stop that.");
    if (this.run.closed) throw new RequestError("The run has ended.");
    return this.run;
  }

  private control(lane: Lane): LaneControl {
    const control = this.run.lanes.get(lane);
    if (!control) throw new RequestError("There is no such thread.");
    return control;
  }

  private thawed(lane: Lane): LaneControl {
    if (this.frozen.has(lane)) throw new RequestError(`${laneName(lane)} is frozen. Thaw it first.`);
    return this.control(lane);
  }
}
