// Counts a held lane's failed polls, and fails further ones on the scheduler's order without asking it each time.
import { type LoopKind, type PollState, releasedPolls, STARVE, STARVE_BRIEFLY } from "../choice-point";
import { mix } from "../hash";

/** The poll that the lane is in. */
export interface PollSite {
  readonly id: number;
  readonly loop: LoopKind;
}

// What a starved site may spend: one for each failure, and more for a turn of its loop that adds to the trace.
const ALLOWANCE = 1_100_000;
const TRACED_TURN_COST = 500;
/** A loop that only a poll can end shows less for each further turn. */
const ENDLESS_TURN_COST = 100;
/** Only a loop that sleeps or computes meets these limits, since each failure adds FAILURE_MS to them. */
const MAX_MS = 2000;
const BRIEF_MAX_MS = 100;
const FAILURE_MS = 0.003;
/** A lone slow turn, as on a busy machine, counts only this much of its time. */
const LONE_DELAY_SHARE = 0.05;

/** A starved lane's clocks jump ahead, by twice as much each time, until they have gained about an hour. */
const MAX_CLOCK_STEP_MS = 2 ** 21;
/** While nothing else can move, each failed poll counts as this much time, so that a deadline comes soon. */
const RELEASED_CLOCK_STEP_MS = 1;

const nowMs = (): number => Number(process.hrtime.bigint()) / 1e6;

interface Starvation {
  allowance: number;
  timeLeftMs: number;
  clockStepMs: number;
  /** The streak, the time, the length of the turn and the trace's mark at its latest failure. */
  streak: number;
  atMs: number;
  turnMs: number;
  mark: number;
}

export class PollStreak {
  private streak = 0;
  private total = 0;
  private readonly failures = new Map<number, number>();
  /** Polls that may still fail unasked, if they find nothing. */
  private released = 0;
  private readonly starved = new Map<number, Starvation>();
  private clockStepMs = 0;
  private clockReads = 0;

  /** `calls` gives the number of calls in the lane's trace. */
  constructor(private readonly calls: () => number) {}

  /** The lane has communicated. */
  end(): void {
    this.streak++;
    this.released = 0;
    if (this.total > 0) this.failures.clear();
    this.total = 0;
  }

  stateOf(site: PollSite, target: number): PollState {
    const { streak, total, failures } = this;
    const id = mix(site.id, target) | 0;
    return {
      site: site.id,
      id,
      loop: site.loop,
      streak,
      failures: failures.get(id) ?? 0,
      total,
      distinct: failures.size,
    };
  }

  /** Fails a poll by the scheduler's option. */
  fail(poll: PollState, option: number): void {
    this.count(poll);
    this.released = Math.max(0, releasedPolls(option) - 1);
    if (releasedPolls(option) > 0) this.clockStepMs = RELEASED_CLOCK_STEP_MS;
    if (option !== STARVE && option !== STARVE_BRIEFLY) return;
    const allowance = option === STARVE ? ALLOWANCE : ALLOWANCE / 100;
    const timeLeftMs = option === STARVE && poll.loop !== "endless" ? MAX_MS : BRIEF_MAX_MS;
    this.starved.set(poll.site, { allowance, timeLeftMs, clockStepMs: 1, streak: -1, atMs: 0, turnMs: 0, mark: 0 });
  }

  /** Fails a poll that has found nothing, if a release still covers it. */
  failsReleased(poll: PollState): boolean {
    if (this.released === 0) return false;
    this.released--;
    this.clockStepMs = RELEASED_CLOCK_STEP_MS;
    this.count(poll);
    return true;
  }

  /** Fails a poll if its site is being starved. */
  failsStarved(poll: PollState): boolean {
    const starvation = this.starved.get(poll.site);
    if (!starvation) return false;
    const [atMs, mark] = [nowMs(), this.calls() + this.clockReads];
    const turnCost = poll.loop === "endless" ? ENDLESS_TURN_COST : 1;
    starvation.allowance -= mark === starvation.mark ? turnCost : TRACED_TURN_COST;
    const turnMs = starvation.streak === this.streak ? atMs - starvation.atMs : 0;
    starvation.timeLeftMs += FAILURE_MS - Math.max(Math.min(turnMs, starvation.turnMs), LONE_DELAY_SHARE * turnMs);
    starvation.turnMs = turnMs;
    if (starvation.allowance < 0 || starvation.timeLeftMs < 0) {
      this.starved.delete(poll.site);
      return false;
    }
    starvation.streak = this.streak;
    starvation.atMs = atMs;
    starvation.mark = mark;
    this.clockStepMs = starvation.clockStepMs <= MAX_CLOCK_STEP_MS ? starvation.clockStepMs : 0;
    starvation.clockStepMs *= 2;
    this.count(poll);
    return true;
  }

  /** For a reading of a clock: how far the clocks are to jump after it. */
  takeClockStep(): number {
    const { clockStepMs } = this;
    this.clockReads++;
    this.clockStepMs = 0;
    return clockStepMs;
  }

  private count({ id, failures }: PollState): void {
    this.failures.set(id, failures + 1);
    this.total++;
  }
}
