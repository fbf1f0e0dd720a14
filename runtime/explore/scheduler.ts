// What all schedulers share: which options a point may take, when polls that find nothing fail, and when a run ends.
import { CANCEL, type ChoicePoint, FAIL, release } from "../engine/embedded/choice-point";
import type { Scheduler } from "../launch/job-types";
import type { Lane } from "../trace/lane";

/** A poll fails at most this many times in a row by choice, unless it is starved. */
export const MAX_FAILURES = 3;
/** A point that has waited for this many decisions goes first, so that none waits for ever. */
const MAX_WAIT = 256;
/** After a fatal error, the other ranks get this many decisions to show whether they share in it. */
const DECISIONS_AFTER_ERROR = 256;
const ENDLESS_RELEASE = 16;
const MAX_RELEASE = 1 << 16;
/** How long a run that has left a point open lets other polls fail before it gives up. */
const OPEN_POINT_POLLS = 1 << 12;
const OPEN_POINT_MS = 250;

export interface Decision {
  point: ChoicePoint;
  option: number;
  /** The index of the decision after which it became possible; -1 if it was before any. */
  offeredAfter: number;
  /** It fails polls that have nothing to find, and has no alternative. */
  isRelease: boolean;
}

/** A point from its first appearance on. */
export interface OpenPoint {
  readonly id: string;
  point: ChoicePoint;
  /** What may be chosen now. */
  options: number[];
  /** The index of the decision after which it appeared, and of its own. */
  readonly since: number;
  decidedAt: number;
  /** The number of choices before it appeared. Unlike releases, those are the same in every run. */
  readonly sinceChoice: number;
  readonly offeredAfter: Map<number, number>;
}

export interface Pick {
  open: OpenPoint;
  option: number;
}

export function idOf({ lane, kind, key }: ChoicePoint): string {
  return `${lane} ${kind} ${key}`;
}

/** Whether a decision takes less than was on offer: a poll fails, waitSome stops early or a cancel wins. */
export function passesOver({ point, option, isRelease }: Decision): boolean {
  return !isRelease && option < 0 && point.options[0] >= 0;
}

export abstract class BaseScheduler implements Scheduler {
  readonly decisions: Decision[] = [];
  /** The points that had a resource, in order of appearance. */
  readonly contenders: OpenPoint[] = [];
  /** The decisions at polls that could have failed again, but had reached MAX_FAILURES. */
  readonly cappedPolls: number[] = [];
  /** The number of decisions that are not releases. */
  choices = 0;
  /** Why the scheduler has ended the run, if it has. */
  ended: "stuck" | "too long" | "after an error" | "in vain" | null = null;
  /** Whether it has made a choice while some lane was still running. */
  choseEarly = false;
  /** How many cancels have found their operation still in a queue. */
  cancelRaces = 0;
  maxChoices = Number.POSITIVE_INFINITY;

  private readonly open = new Map<string, OpenPoint>();
  private errorLimit = Number.POSITIVE_INFINITY;
  /** For each polling lane: its streak's total when anything else last happened. */
  private readonly totalsAtChange = new Map<Lane, number>();
  private releasedSinceMs: number | null = null;

  get mayStarve(): boolean {
    return false;
  }

  /** Whether the run has left a point open for an option that has not come. */
  get waiting(): boolean {
    return false;
  }

  /** `candidates` all have options, and the most urgent comes first. Null takes none of them now. */
  protected abstract pick(candidates: readonly OpenPoint[]): Pick | null;

  /** The options of a poll that are still worth taking. */
  protected untried(point: ChoicePoint): readonly number[] {
    return point.options;
  }

  /** Called for a point that has gone without a decision. */
  protected vanished(_id: string): void {}

  noteFatalError(): void {
    this.errorLimit = Math.min(this.errorLimit, this.choices + DECISIONS_AFTER_ERROR);
  }

  choose(points: readonly ChoicePoint[]): { point: ChoicePoint; option: number } | "stuck" | "declined" {
    if (this.choices >= this.errorLimit) return this.end("after an error");
    if (this.choices >= this.maxChoices) return this.end("too long");
    const all = this.update(points);
    const pollers = all.filter(({ point, options }) => point.poll && options.length === 0);
    const overdue = pollers.find((open) => open.point.poll?.loop !== "wait" && this.isOverdue(open));
    const pick = overdue ? null : this.pick(this.byUrgency(all));
    if (pick) return this.take(pick.open, pick.option, false);
    const poller = overdue ?? this.nextPoller(pollers);
    if (poller) return this.take(poller, release(releaseCount(poller.point)), true);
    return this.end(this.waiting ? "in vain" : "stuck");
  }

  /** For a job in which some lane still runs, but may be waiting for one of these. */
  chooseWhileRunning(points: readonly ChoicePoint[]): { point: ChoicePoint; option: number } | null {
    if (!points.some(({ options, poll }) => options.length > 0 || poll)) return null;
    this.choseEarly = true;
    const choice = this.choose(points);
    // Only a job that stands still can be ended.
    this.ended = null;
    return typeof choice === "string" ? null : choice;
  }

  private end(why: NonNullable<BaseScheduler["ended"]>): "stuck" | "declined" {
    this.ended = why;
    return why === "stuck" ? why : "declined";
  }

  /** The open points, oldest first. */
  private update(points: readonly ChoicePoint[]): OpenPoint[] {
    const since = this.decisions.length - 1;
    const present = new Set<OpenPoint>();
    // Receives come first, so that a wait for any of them finds them all matched.
    for (const point of points.toSorted((a, b) => Number(b.kind === "receive") - Number(a.kind === "receive"))) {
      const id = idOf(point);
      let open = this.open.get(id);
      if (!open) {
        const decidedAt = Number.POSITIVE_INFINITY;
        open = { id, point, options: [], since, decidedAt, sinceChoice: this.choices, offeredAfter: new Map() };
        this.open.set(id, open);
        if (point.resource) this.contenders.push(open);
        if (point.kind === "cancel") this.cancelRaces++;
      }
      open.point = point;
      open.options = this.optionsOf(point);
      for (const option of point.options) if (!open.offeredAfter.has(option)) open.offeredAfter.set(option, since);
      present.add(open);
    }
    for (const open of this.open.size > present.size ? this.open.values() : []) {
      if (present.has(open)) continue;
      this.open.delete(open.id);
      this.vanished(open.id);
    }
    return [...this.open.values()];
  }

  private optionsOf(point: ChoicePoint): number[] {
    const { poll } = point;
    if (!poll || poll.loop === "wait" || poll.loop === "sync") return [...point.options];
    const options = this.untried(point);
    // A select loop must be able to go round to its other polls.
    const mayFail = poll.loop === "select" ? options.length > 0 || poll.failures === 0 : poll.failures < MAX_FAILURES;
    return mayFail ? [...options, FAIL] : [...options];
  }

  /** A cancel or a reclaim comes before the match that it races with. A point that can only give up waits for the others. */
  private byUrgency(all: readonly OpenPoint[]): OpenPoint[] {
    const urgency = (open: OpenPoint): number => {
      if (this.isOverdue(open) || open.point.kind === "cancel" || open.point.kind === "reclaim") return 0;
      return open.options[0] >= 0 ? 1 : 2;
    };
    return all.filter(({ options }) => options.length > 0).sort((a, b) => urgency(a) - urgency(b));
  }

  private isOverdue({ sinceChoice }: OpenPoint): boolean {
    return this.choices - sinceChoice >= MAX_WAIT;
  }

  /** The poll to fail when nothing else can move. Null once more failures can change nothing. */
  private nextPoller(pollers: readonly OpenPoint[]): OpenPoint | null {
    const { totalsAtChange } = this;
    const failedSinceChange = ({ point: { lane, poll } }: OpenPoint): number => {
      const total = poll?.total ?? 0;
      if (total < (totalsAtChange.get(lane) ?? Number.POSITIVE_INFINITY)) totalsAtChange.set(lane, total);
      return total - (totalsAtChange.get(lane) as number);
    };
    const hasGoneRound = (open: OpenPoint): boolean => failedSinceChange(open) > (open.point.poll?.distinct ?? 0);
    const mayGiveUp = ({ point }: OpenPoint): boolean => point.poll?.loop === "other" || point.poll?.loop === "sync";
    const unfinished = pollers.filter((open) => !hasGoneRound(open) || mayGiveUp(open));
    if (!this.waiting) {
      // The supervisor judges loops that are not idle, and for that every poller must keep polling.
      return pollers.some(({ point }) => !isIdle(point)) ? pollers[0] : (unfinished[0] ?? null);
    }
    this.releasedSinceMs ??= performance.now();
    const isLate = performance.now() - this.releasedSinceMs > OPEN_POINT_MS;
    const limit = (open: OpenPoint): number => (isLate && mayGiveUp(open) ? ENDLESS_RELEASE : OPEN_POINT_POLLS);
    return unfinished.find((open) => failedSinceChange(open) < limit(open)) ?? null;
  }

  private take(open: OpenPoint, option: number, isRelease: boolean): { point: ChoicePoint; option: number } {
    const { point } = open;
    const { poll } = point;
    open.decidedAt = this.decisions.length;
    this.open.delete(open.id);
    if (poll && poll.failures >= MAX_FAILURES && (poll.loop === "endless" || poll.loop === "other")) {
      this.cappedPolls.push(open.decidedAt);
    }
    // What competes for a resource is taken to depend on its arrival alone, not on the rival that went before it.
    const offeredAfter =
      (point.resource && option !== CANCEL ? undefined : open.offeredAfter.get(option)) ?? open.since;
    this.decisions.push({ point, option, offeredAfter, isRelease });
    if (!isRelease) {
      this.choices++;
      this.totalsAtChange.clear();
      this.releasedSinceMs = null;
    }
    return { point, option };
  }
}

export function isIdle({ poll }: ChoicePoint): boolean {
  return poll?.loop === "wait" || poll?.loop === "select";
}

/** An idle loop goes round once. One that may give up gets twice as many failures each time. */
function releaseCount(point: ChoicePoint): number {
  const { loop, total = 0, distinct = 0 } = point.poll ?? {};
  if (isIdle(point)) return distinct + 1;
  return loop === "endless" ? Math.max(ENDLESS_RELEASE, distinct + 1) : Math.min(MAX_RELEASE, total + 1);
}
