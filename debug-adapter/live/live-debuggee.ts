import type { Model } from "../../runtime/analysis/model/model";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Site } from "../../runtime/trace/events";
import { type Lane, rankOf, threadOf } from "../../runtime/trace/lane";
import type { DataBreakpoint, FunctionBreakpoint, LineBreakpoint, Placement } from "../breakpoints";
import type { Action, Debuggee, StackEntry, StepRequest, Stop, ThreadView } from "../debuggee";
import { stackAtRest } from "../mpi/faults";
import { laneName } from "../mpi/lanes";
import { RequestError } from "../request-error";
import type { Setup } from "./backend";
import { AT_ENTRY, atPreviousHit, beforePreviousCall, type Limits } from "./limits";
import type { LiveLane } from "./live-lane";
import type { DebugRun } from "./run";
import { Runs } from "./runs";

const PAUSED: Stop = { reason: "pause" };
const SETTLE_MS = 500;

/** A program that is running, in any language. Going back runs it again. */
export class LiveDebuggee implements Debuggee {
  readonly mode = "live";
  private readonly runs: Runs;
  private readonly frozen = new Set<Lane>();

  constructor(private readonly setup: Setup) {
    this.runs = new Runs(setup);
  }

  get timeNs(): number {
    return this.model.timeNs;
  }

  get focus(): Lane | null {
    return this.runs.current?.announcer.focus ?? null;
  }

  get sources(): Readonly<Record<string, string>> {
    return { ...this.runs.current?.job.analysis.model.sources.all, ...this.setup.plan.program.sources };
  }

  get withoutVariables(): string | null {
    return this.setup.backend.withoutStops;
  }

  start(): void {
    this.runs.start(this.setup.stopOnEntry && !this.setup.backend.withoutStops);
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
      const status = exited ? over : stop ? "paused" : control.isBlocked ? "blocked" : "running";
      return { lane, stop, frozen: this.frozen.has(lane), status };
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
    if (control && !control.isFree) await this.run.until(() => control.stop !== null || control.exited, SETTLE_MS);
  }

  place(breakpoint: LineBreakpoint): Placement {
    return this.setup.backend.place(breakpoint);
  }

  checkFunction(breakpoint: FunctionBreakpoint): string | null {
    return this.setup.backend.checkFunction(breakpoint);
  }

  checkData(breakpoint: DataBreakpoint): string | null {
    return this.setup.backend.checkData(breakpoint);
  }

  breakableSites(path: string): Site[] {
    return this.setup.backend.breakableSites(path);
  }

  async breakpointsChanged(): Promise<void> {
    await this.runs.current?.updateBreakpoints();
  }

  resume(lanes: Lane[] | null, focus: Lane): Action {
    const run = this.controllableRun();
    const asked = lanes?.map((lane) => this.unfrozen(lane)) ?? run.all;
    return async () => {
      if (await run.faults.showNext()) return;
      run.announcer.unfocus(focus);
      for (const lane of asked) if (!this.frozen.has(lane.lane)) lane.run();
      run.faults.release();
      // The client assumes that the thread of its request is running.
      for (const lane of asked) if (this.frozen.has(lane.lane)) run.announcer.tell(lane, false);
    };
  }

  step({ focus, lanes, kind, resumeOthers, targetId }: StepRequest): Action {
    const run = this.controllableRun();
    if (!this.unfrozen(focus).stop) throw new RequestError(`${laneName(focus)} is not paused.`);
    if (run.faults.areShown && (run.ended || run.job.analysis.fatal)) {
      throw new RequestError(
        "The run cannot go on from here. Step back to see what led to this, or continue to end it.",
      );
    }
    return () => {
      run.announcer.focus = focus;
      for (const lane of run.all.filter((each) => each.stop && !this.frozen.has(each.lane))) {
        if (lane.lane === focus) lane.step(kind, targetId);
        else if (lanes.includes(lane.lane) && !lane.exited) lane.step(kind);
        else if (resumeOthers) lane.run();
      }
      run.faults.release();
    };
  }

  pause(focus: Lane): Action {
    if (this.runs.isGoingBack) return () => this.runs.abandonReplay();
    // What is to be stepped over afterwards is the trace so far.
    if (this.setup.afterRun) return () => this.run.job.stop();
    const run = this.controllableRun();
    return () => {
      run.announcer.focus = focus;
      run.holdAll(PAUSED);
    };
  }

  select(lane: Lane): Action {
    const [run, control] = [this.controllableRun(), this.control(lane)];
    return () => {
      run.announcer.focus = lane;
      if (control.stop) run.announcer.tell(control);
      else if (control.exited) control.stay(PAUSED);
      else control.hold(PAUSED);
    };
  }

  freeze(lanes: Lane[], frozen: boolean): Action {
    // A replay ends with every lane stopped and announced anew, so there is none to hold or to tell of.
    if (this.runs.isGoingBack && lanes.every((lane) => rankOf(lane) < this.model.ranks)) {
      return () => {
        for (const lane of lanes) this.frozen[frozen ? "add" : "delete"](lane);
      };
    }
    this.controllableRun();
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

  stepBack(lane: Lane): Action {
    const control = this.control(lane);
    return this.goBack(lane, async (limits) => limits.set(lane, beforePreviousCall(control, this.model)));
  }

  reverseContinue(lane: Lane): Action {
    this.control(lane);
    return this.goBack(lane, async (limits) => {
      // Only a run that has had the breakpoints all along knows where they would have stopped it.
      if (this.run.breakpointsAreNew) await this.runs.replay(limits);
      const control = this.run.lanes.get(lane);
      const hit = control && (await atPreviousHit(control, this.model, this.setup.breakpoints.functions));
      return limits.set(lane, hit ?? AT_ENTRY);
    });
  }

  goTo(timeNs: number, focus: Lane): Action {
    return this.goBack(focus, async (limits) => {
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

  private goBack(focus: Lane, choose: (present: Limits) => Promise<Limits>): Action {
    this.controllableRun();
    return () => this.runs.goBack(focus, choose);
  }

  private controllableRun(): DebugRun {
    const { withoutStops } = this.setup.backend;
    if (withoutStops) throw new RequestError(withoutStops);
    if (this.runs.isGoingBack) throw new RequestError("The run is being replayed. Pause to stop that.");
    if (this.run.closed) throw new RequestError("The run has ended.");
    return this.run;
  }

  private control(lane: Lane): LiveLane {
    const control = this.run.lanes.get(lane);
    if (!control) throw new RequestError("There is no such thread.");
    return control;
  }

  private unfrozen(lane: Lane): LiveLane {
    if (this.frozen.has(lane)) throw new RequestError(`${laneName(lane)} is frozen. Thaw it first.`);
    return this.control(lane);
  }
}
