// Schedules from far corners of the tree, which the systematic search would reach too late: the extremes, and then
// seeded priority schedules as in "A Randomized Scheduler with Probabilistic Guarantees of Finding Bugs" (PCT) by
// Burckhardt, Kothari, Musuvathi and Nagarakatte.
import { type ChoicePoint, FAIL, STARVE, STARVE_BRIEFLY } from "../engine/embedded/choice-point";
import { seededRandom } from "../launch/rank/clocks";
import { type Lane, rankOf, threadOf } from "../trace/lane";
import { BaseScheduler, isIdle, MAX_FAILURES, type OpenPoint, type Pick } from "./scheduler";

const MIN_PATIENCE = 8;
/** A site's polls fail by choice at most this often between two successes, however the lane communicates meanwhile. */
const MAX_FAILURES_AT_SITE = 12;
const MAX_PRIORITY_CHANGES = 3;

/** How one sampled run chooses. */
export interface Profile {
  /** The lane with the highest goes first, and so do its messages. */
  priority?(lane: Lane): number;
  /** Whether to pass over what is on offer: fail a poll, stop a waitSome, let a cancel win. Default: by priority. */
  passes?(point: ChoicePoint): boolean;
  /** Whether to starve the polls at this site from here on. */
  starves?(site: number): boolean;
  /** The numbers of the choices at which the lane that moves drops to the lowest priority. */
  changes?: readonly number[];
  /** Breaks ties. */
  random?(): number;
}

export function pollExtremes(): Profile[] {
  return [{ passes: ({ poll }) => !poll?.failures }, { passes: () => true }];
}

/** Each rank always first, each always last, and all in order. The first and last ranks, often special, come early. */
export function rankExtremes(ranks: number, threads: boolean): Profile[] {
  const fromBothEnds = Array.from({ length: ranks }, (_, i) => (i % 2 === 0 ? ranks - 1 - i / 2 : (i - 1) / 2));
  const alone = (rank: number, sign: number): Profile => ({ priority: (lane) => (rankOf(lane) === rank ? sign : 0) });
  const orders = [rankOf, ...(threads ? [threadOf] : [])];
  return [
    ...orders.flatMap((order) => [{ priority: order }, { priority: (lane: Lane) => -order(lane) }]),
    ...fromBothEnds.flatMap((rank) => [alone(rank, 1), alone(rank, -1)]),
  ];
}

/** The `index`-th random profile, for runs of about `length` choices. `pollSites` may be starved. */
export function randomProfile(index: number, length: number, pollSites: readonly number[]): Profile {
  const random = seededRandom(index, 0);
  const below = (limit: number): number => Math.floor(random() * limit);
  const passRate = [0, 0.1, 0.5][below(3)];
  const passes = below(2) === 0 ? undefined : () => random() < passRate;
  const starved = pollSites.length > 0 && index % 32 === 31 ? pollSites[below(pollSites.length)] : null;
  const starves = starved === null ? undefined : (site: number): boolean => site === starved && random() < 0.5;
  // Every third has no priorities at all, which suits faults that need many switches.
  if (index % 3 === 2) return { passes: passes ?? (() => random() < 0.3), starves, random };
  const changes = Array.from({ length: below(MAX_PRIORITY_CHANGES + 1) }, () => below(length));
  return { priority: (lane) => seededRandom(index, lane + 1)(), passes, starves, changes };
}

interface Move extends Pick {
  /** Whose progress it stands for: the sender's, or else the lane's own. */
  actor: Lane;
  /** Moves that have the same are one for fairness. */
  key: string;
}

export class Sampler extends BaseScheduler {
  private readonly priorities = new Map<Lane, number>();
  /** How many choices each move has been passed over for. */
  private waits = new Map<string, number>();
  private readonly failuresAtSite = new Map<string, number>();
  private readonly starved = new Set<string>();

  /**
   * A move that has been passed over `patience` times is taken, so that a loop that needs it ends. `starvedLong` holds
   * the sites that earlier runs have starved for as long as they could bear, and gains this run's.
   */
  constructor(
    private readonly profile: Profile,
    private patience: number,
    private readonly starvedLong: Map<number, Sampler>,
  ) {
    super();
  }

  override get mayStarve(): boolean {
    return this.profile.starves !== undefined;
  }

  protected override pick(candidates: readonly OpenPoint[]): Pick | null {
    const starving = candidates.find(({ point }) => this.startsToStarve(point));
    if (starving) return { open: starving, option: this.starve(starving.point) };
    const moves = candidates.flatMap((open) => this.movesAt(open));
    if (moves.length === 0) return null;

    this.waits = new Map(moves.map(({ key }) => [key, (this.waits.get(key) ?? 0) + 1] as const));
    const overdue = moves.find(({ key }) => (this.waits.get(key) as number) > this.patience);
    if (overdue) this.patience = Math.max(MIN_PATIENCE, this.patience >> 1);
    const move = overdue ?? this.best(moves);
    this.waits.delete(move.key);
    if (this.profile.changes?.includes(this.choices)) this.priorities.set(move.actor, -1 - this.choices);
    const { lane, poll } = move.open.point;
    const site = `${lane} ${poll?.site}`;
    if (poll) this.failuresAtSite.set(site, move.option === FAIL ? (this.failuresAtSite.get(site) ?? 0) + 1 : 0);
    return move;
  }

  private startsToStarve(point: ChoicePoint): boolean {
    const { lane, poll } = point;
    if (!poll || isIdle(point) || this.starved.has(`${lane} ${poll.site}`)) return false;
    return this.profile.starves?.(poll.site) ?? false;
  }

  private starve({ lane, poll }: ChoicePoint): number {
    const site = poll?.site ?? 0;
    this.starved.add(`${lane} ${site}`);
    if (!this.starvedLong.has(site)) this.starvedLong.set(site, this);
    return this.starvedLong.get(site) === this ? STARVE : STARVE_BRIEFLY;
  }

  private movesAt(open: OpenPoint): Move[] {
    const { point } = open;
    const { lane, kind, poll } = point;
    let { options } = open;
    if (options[0] >= 0 && (options.at(-1) as number) < 0) {
      const failures = this.failuresAtSite.get(`${lane} ${poll?.site}`) ?? 0;
      const mayPass = !poll || (poll.failures < MAX_FAILURES && failures < MAX_FAILURES_AT_SITE);
      const passes = mayPass ? this.profile.passes?.(point) : false;
      if (passes !== undefined) options = options.filter((option) => option < 0 === passes);
    }
    return options.map((option) => {
      const peer = option < 0 ? -1 : point.peers[point.options.indexOf(option)];
      return { open, option, actor: peer < 0 ? lane : peer, key: `${lane} ${kind} ${peer} ${option < 0}` };
    });
  }

  /** A move needs both its lane and its actor, so the slower decides. Of equals, the first is the most urgent. */
  private best(moves: readonly Move[]): Move {
    const { random } = this.profile;
    if (random) return moves[Math.floor(random() * moves.length)];
    const slower = ({ open, actor }: Move): number =>
      Math.min(this.priorityOf(open.point.lane), this.priorityOf(actor));
    return moves.reduce((best, move) => {
      const lead = slower(move) - slower(best) || this.priorityOf(move.actor) - this.priorityOf(best.actor);
      return lead > 0 ? move : best;
    });
  }

  private priorityOf(lane: Lane): number {
    const priority = this.priorities.get(lane) ?? this.profile.priority?.(lane) ?? 0;
    this.priorities.set(lane, priority);
    return priority;
  }
}
