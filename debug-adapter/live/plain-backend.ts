// Runs a job with no debugger in its ranks: for Run, and for Python.
import type { Placement } from "../breakpoints";
import type { StackEntry } from "../debuggee";
import { recordedStack } from "../mpi/faults";
import { isWaiting } from "../mpi/lanes";
import type { Backend, BackendRun, LiveJob, RunHost } from "./backend";
import type { Limit } from "./limits";
import { LiveLane } from "./live-lane";

export class PlainBackend implements Backend {
  constructor(
    readonly withoutStops: string,
    private readonly startJob: (options: RunHost["jobOptions"]) => LiveJob,
  ) {}

  start(host: RunHost): BackendRun {
    return {
      job: this.startJob(host.jobOptions),
      createLane: (lane) => new PlainLane(lane, host, undefined),
      updateBreakpoints: async () => {},
    };
  }

  place(): Placement {
    return { problem: this.withoutStops };
  }

  checkFunction(): string {
    return this.withoutStops;
  }

  checkData(): string {
    return this.withoutStops;
  }

  breakableSites(): never[] {
    return [];
  }
}

/** A lane that is only watched. If it is held, it counts as stopped. */
export class PlainLane extends LiveLane {
  readonly isInsideCall = false;
  readonly nextCall = null;

  /** Nothing waits for it to come to rest. */
  override get isActive(): boolean {
    return false;
  }

  get isBlocked(): boolean {
    return isWaiting(this.host.job.analysis.model, this.lane);
  }

  stack(): StackEntry[] {
    const { lastCall } = this.host.job.analysis.model.laneOf(this.lane);
    return lastCall?.site ? recordedStack(`${lastCall.name} (its last call)`, lastCall.site) : [];
  }

  async presentLimit(): Promise<Limit> {
    return { stop: { reason: "pause" } };
  }

  async previousHit(): Promise<null> {
    return null;
  }

  step(): void {
    this.stay({ reason: "step" });
  }

  leave(): void {
    this.clearStop();
  }

  release(): void {}

  protected interrupt(): void {
    if (this.intent.kind === "hold" && !this.exited) this.rest(this.intent.stop);
  }
}
