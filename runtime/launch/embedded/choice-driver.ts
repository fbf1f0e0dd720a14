import type { ChoicePoint } from "../../engine/embedded/choice-point";
import type { LaneSample, Monitor } from "../../engine/embedded/monitor";
import type { Scheduler } from "../job-types";

/** How long running lanes must make no call before they are taken to wait for a held one; and after the first time. */
const FIRST_STALL_MS = 250;
const STALL_MS = 10;

/** Moves a held job on by a scheduler's choice whenever it stands still. */
export class ChoiceDriver {
  private stall = { activity: -1, sinceMs: 0 };
  private stallMs = FIRST_STALL_MS;

  constructor(
    private readonly monitor: Monitor,
    private readonly scheduler: Scheduler,
  ) {}

  /** "declined" where only the scheduler's refusal keeps the job from moving. */
  move(lanes: readonly LaneSample[]): "moved" | "stuck" | "declined" {
    const points = this.pointsOf(lanes);
    const choice = points.length > 0 ? this.scheduler.choose(points) : "stuck";
    if (typeof choice === "string") return choice;
    this.monitor.order(choice.point, choice.option);
    return "moved";
  }

  /** Called while some lane runs, which may be waiting outside MPI for a lane that is held. */
  whileRunning(nowMs: number): void {
    if (!this.scheduler.chooseEarly) return;
    const lanes = this.monitor.sample();
    const activity = lanes.reduce((sum, lane) => sum + lane.activity + lane.failedPolls, 0);
    if (activity !== this.stall.activity) this.stall = { activity, sinceMs: nowMs };
    if (nowMs - this.stall.sinceMs < this.stallMs) return;
    const choice = this.scheduler.chooseEarly(this.pointsOf(lanes.filter(({ asleep }) => asleep)));
    if (!choice) return;
    this.stall.sinceMs = nowMs;
    this.stallMs = STALL_MS;
    this.monitor.order(choice.point, choice.option);
  }

  /** By lane, since the slots of threads depend on timing. */
  private pointsOf(lanes: readonly LaneSample[]): ChoicePoint[] {
    return lanes.toSorted((a, b) => a.lane - b.lane).flatMap((lane) => this.monitor.points(lane));
  }
}
