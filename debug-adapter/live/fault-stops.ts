import { setTimeout as delay } from "node:timers/promises";
import type { Finding } from "../../runtime/analysis/report";
import { asUnsafeBuffering } from "../../runtime/replay/unsafe-buffering";
import { faultStops, laneOfSite } from "../mpi/faults";
import type { LaneControl } from "./lane-control";
import type { DebugRun } from "./run";
import type { Setup } from "./setup";

/** After one rank has thrown, the others get this long to reach the same throw, or the call where they wait. */
const SETTLE_MS = 250;

/** Stops a run at each of its findings, one after another. */
export class FaultStops {
  private shown: { rest: Finding[]; release(): void } | null = null;

  constructor(
    private readonly setup: Setup,
    private readonly run: DebugRun,
  ) {}

  /** While it holds, lanes stay inside their guilty calls. */
  get areShown(): boolean {
    return this.shown !== null;
  }

  /** Resolves when the user lets the job go on. */
  async found(fresh: readonly Finding[]): Promise<void> {
    const { run } = this;
    if (run.replaying) return;
    this.publish(fresh, run.job.analysis.findings());
    const wasSeen = ({ sites }: Finding): boolean =>
      sites.length > 0 &&
      sites.map(laneOfSite).every((lane) => run.rules.threw.has(lane) && run.lanes.get(lane)?.exited);
    const rest = this.worded(fresh).filter((finding) => this.setup.breakpoints.stopsOn(finding) && !wasSeen(finding));
    if (rest.length === 0) return;
    await new Promise<void>((release, fail) => {
      this.shown = { rest, release };
      this.showNext().catch(fail);
    });
  }

  /** Prints the `fresh` findings, and gives the client `all`. */
  publish(fresh: readonly Finding[], all: readonly Finding[]): void {
    const { client, printer } = this.setup;
    printer.findings(this.worded(fresh), this.run.job.analysis.model.sources.all);
    client.findings(this.worded(all));
  }

  /** False when there is none left. */
  async showNext(): Promise<boolean> {
    const { run } = this;
    const finding = this.shown?.rest.shift();
    if (!finding) return false;
    const stops = faultStops(finding, run.job.analysis.model);
    const bystander = { reason: "pause" } as const;
    run.announcer.quiet = true;
    for (const lane of run.all) {
      if (!lane.stop || lane.stop.fault?.finding || stops.has(lane.lane)) run.announcer.moved(lane);
      if (lane.stop?.fault?.finding) lane.stay(bystander);
      else lane.hold(bystander);
    }
    // A lane that has called `abort` or `process.exit` is still inside that call.
    const isLeaving = ({ failure }: LaneControl): boolean => !run.ended && "code" in (failure ?? {});
    await run.until(() => run.all.every((lane) => lane.stop || (lane.exited && !isLeaving(lane))));
    if (run.closed) return true;
    for (const [lane, stop] of stops) {
      const control = run.lanes.get(lane);
      if (control?.exited || control?.stop) control.stay(stop);
      else control?.hold(stop);
    }
    run.announcer.tellAll([...stops.keys()]);
    return true;
  }

  release(): void {
    this.shown?.release();
    this.shown = null;
  }

  /** Shows where the others are, once a lane has stopped at an uncaught throw. */
  async threw(lane: LaneControl): Promise<void> {
    const { pause } = lane;
    await delay(SETTLE_MS);
    if (!this.run.closed && !this.run.replaying && lane.pause === pause) this.run.holdAll({ reason: "pause" });
  }

  private worded(findings: readonly Finding[]): Finding[] {
    return findings.map((finding) => (this.setup.plan.replay?.finishesBuffered ? asUnsafeBuffering(finding) : finding));
  }
}
