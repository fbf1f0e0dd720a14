import type { LaneSample, Monitor } from "../../engine/embedded/monitor";
import type { Scheduler } from "../job-types";

/** A poll's allowance of failures doubles each time that it comes back with nothing else done, up to this many times. */
const MAX_DOUBLINGS = 12;

/** Moves a held job on whenever it stands still: by a scheduler's choice, or by letting one lane's polls fail. */
export class ChoiceDriver {
  private readonly releases = new Map<number, { activity: number; count: number }>();
  private lastReleased = -1;

  constructor(
    private readonly monitor: Monitor,
    private readonly scheduler: Scheduler,
  ) {}

  /** "declined" where only the scheduler's refusal keeps the job from moving. */
  move(lanes: readonly LaneSample[]): "moved" | "stuck" | "declined" {
    const points = lanes.flatMap((lane) => this.monitor.points(lane));
    let pollers = lanes.filter(({ awaitsRelease }) => awaitsRelease);
    if (points.length > 0) {
      // Polls that have failed thousands of times are waiting for one of the choices.
      pollers = pollers.filter((poller) => this.releasesOf(poller) <= MAX_DOUBLINGS);
      const choice = this.scheduler.choose(points, pollers.length > 0);
      if (choice !== "pass") {
        const { lane, kind, key } = choice.point;
        this.monitor.order(this.monitor.slotOf(lane), kind, key, choice.option);
        return "moved";
      }
    }
    if (pollers.length === 0) return points.length > 0 ? "declined" : "stuck";

    // One at a time and in turn, so that what a poll sees does not depend on the speed of threads.
    const poller = pollers.find(({ slot }) => slot > this.lastReleased) ?? pollers[0];
    const count = this.releasesOf(poller);
    this.releases.set(poller.slot, { activity: poller.activity, count: count + 1 });
    this.lastReleased = poller.slot;
    this.monitor.order(poller.slot, "release", 0, 2 ** Math.min(count, MAX_DOUBLINGS));
    return "moved";
  }

  /** Called while some lane runs. */
  nudge(_nowMs: number): void {}

  private releasesOf({ slot, activity }: LaneSample): number {
    const earlier = this.releases.get(slot);
    return earlier?.activity === activity ? earlier.count : 0;
  }
}
