import type { LaneSample } from "../../engine/embedded/monitor";
import type { Lane } from "../../trace/lane";

const LOOK_EVERY_MS = 100;
/** A loop may poll for several things, and each must have been tried since the last thing happened. */
const ROUNDS = 2;
const POLLS_PER_ROUND = 8;
/** Where the source does not show that a loop is endless, it must also run for this long and this many polls, with no clock. */
const UNKNOWN_LOOP_MS = 10_000;
const UNKNOWN_LOOP_POLLS = 5_000_000;

/** Finds polls that can never succeed: every other lane is blocked, and the loops around them have no other way out. */
export class PollWatch {
  private lastLookMs = 0;
  private start: { atMs: number; lanes: LaneSample[] } | null = null;
  private round: LaneSample[] = [];
  private rounds = 0;

  /** The lanes that will poll for ever, once that is clear. */
  look(nowMs: number, sample: () => LaneSample[]): Lane[] | null {
    if (nowMs - this.lastLookMs < LOOK_EVERY_MS) return null;
    this.lastLookMs = nowMs;
    const lanes = sample();
    const canMove = ({ asleep, polling, hasOption }: LaneSample): boolean => hasOption || !(asleep || polling);
    if (!lanes.some(({ polling }) => polling) || lanes.some(canMove)) {
      this.start = null;
      return null;
    }
    if (!this.start || !unchanged(this.start.lanes, lanes)) {
      this.start = { atMs: nowMs, lanes };
      this.round = lanes;
      this.rounds = 0;
      return null;
    }

    const pollsSince = (earlier: LaneSample[], i: number): number =>
      (lanes[i].failedPolls - earlier[i].failedPolls) >>> 0;
    if (!lanes.every(({ polling }, i) => !polling || pollsSince(this.round, i) >= POLLS_PER_ROUND)) return null;
    this.round = lanes;
    if (++this.rounds < ROUNDS) return null;

    const { atMs, lanes: first } = this.start;
    const isStuck = ({ polling, pollLoop, clockReads }: LaneSample, i: number): boolean =>
      !polling ||
      pollLoop === "endless" ||
      (pollLoop === "unknown" &&
        clockReads === first[i].clockReads &&
        nowMs - atMs >= UNKNOWN_LOOP_MS &&
        pollsSince(first, i) >= UNKNOWN_LOOP_POLLS);
    return lanes.every(isStuck) ? lanes.filter(({ polling }) => polling).map(({ lane }) => lane) : null;
  }
}

function unchanged(before: LaneSample[], now: LaneSample[]): boolean {
  return (
    before.length === now.length &&
    before.every(
      ({ lane, activity, polling }, i) =>
        lane === now[i].lane && activity === now[i].activity && polling === now[i].polling,
    )
  );
}
