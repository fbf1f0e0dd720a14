import { setTimeout as delay } from "node:timers/promises";
import type { Finding } from "../../runtime/analysis/report";
import { asUnsafeBuffering } from "../../runtime/replay/unsafe-buffering";
import type { Lane } from "../../runtime/trace/lane";
import { bufferingCouldFree, faultStops, laneOfSite } from "../mpi/faults";
import type { Setup } from "./backend";
import type { LiveLane } from "./live-lane";
import type { DebugRun } from "./run";

/** After one rank has thrown, the others get this long to reach the same throw, or the call where they wait. */
const SETTLE_MS = 250;

const UNBUFFERED =
  'Debugging turned buffering off, so sends and collectives wait. Switch it in the status bar, or with "buffering": "eager".';

/** Stops a run at each of its findings, one after another. */
export class FaultStops {
  private shown: { rest: Finding[]; release(): void } | null = null;
  /** The lanes that have been shown where they were about to fail. */
  private readonly shownFailing = new Set<Lane>();

  constructor(
    private readonly setup: Setup,
    private readonly run: DebugRun,
  ) {}

  /** While it holds, lanes stay inside the calls at fault. */
  get areShown(): boolean {
    return this.shown !== null;
  }

  /** Resolves when the user lets the job go on. */
  async found(fresh: readonly Finding[]): Promise<void> {
    const { run, setup } = this;
    if (run.replaying || run.closed) return;
    this.publish(fresh, run.job.analysis.findings());
    if (fresh.some((each) => this.isUnbufferedHang(each))) {
      setup.client.custom("rankscope/unbufferedHang", { message: UNBUFFERED });
    }
    const wasSeen = ({ sites }: Finding): boolean => {
      const failed = sites.map(laneOfSite).filter((lane) => run.lanes.get(lane)?.failure);
      return failed.length > 0 && failed.every((lane) => this.shownFailing.has(lane));
    };
    const rest = fresh.filter((finding) => setup.breakpoints.stopsOn(finding) && !wasSeen(finding));
    if (rest.length === 0) return;
    await new Promise<void>((release, fail) => {
      this.shown = { rest, release };
      this.showNext().catch(fail);
    });
  }

  /** Prints the `fresh` findings, and gives the client `all`. */
  publish(fresh: readonly Finding[], all: readonly Finding[]): void {
    const { client, printer } = this.setup;
    const worded = (finding: Finding): Finding => this.worded(finding);
    printer.findings(fresh.map(worded), this.run.job.analysis.model.sources.all);
    client.findings(all.map(worded));
  }

  /** False when there is none left. */
  async showNext(): Promise<boolean> {
    const { run } = this;
    const finding = this.shown?.rest.shift();
    if (!finding) return false;
    const note = this.isUnbufferedHang(finding) ? UNBUFFERED : undefined;
    const stops = faultStops(this.worded(finding), run.job.analysis.model, note);
    const bystander = { reason: "pause" } as const;
    run.announcer.quiet = true;
    for (const lane of run.all) {
      if (!lane.stop || lane.stop.fault?.finding || stops.has(lane.lane)) run.announcer.moved(lane);
      if (lane.stop?.fault?.finding) lane.stay(bystander);
      else lane.hold(bystander);
    }
    await run.until(() => run.all.every((lane) => lane.stop || (lane.exited && !lane.staysAfterExit)));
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

  /** Publishes what the lane's failure will give, and shows where the others are. */
  async failing(lane: LiveLane, findings: readonly Finding[]): Promise<void> {
    const { run } = this;
    this.shownFailing.add(lane.lane);
    if (run.replaying) return;
    if (findings.length > 0) {
      this.publish(findings, [...run.job.analysis.findings(), ...findings]);
    }
    const { stop } = lane;
    await delay(SETTLE_MS);
    if (!run.closed && !run.replaying && lane.stop === stop) run.holdAll({ reason: "pause" });
  }

  private isUnbufferedHang(finding: Finding): boolean {
    return this.setup.debuggingUnbuffers && bufferingCouldFree(finding, this.run.job.analysis.model);
  }

  private worded(finding: Finding): Finding {
    if (this.setup.plan.replay?.finishesBuffered) return asUnsafeBuffering(finding);
    return this.isUnbufferedHang(finding) ? { ...finding, notes: [...finding.notes, UNBUFFERED] } : finding;
  }
}
