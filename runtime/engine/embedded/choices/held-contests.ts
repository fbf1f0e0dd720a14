import { PROCEED } from "../choice-point";
import { mix } from "../hash";
import type { Contest } from "./contest";
import type { OwnPoint } from "./points";
import { contestResource } from "./resources";

/** Shows each waiting request of a lane's contests as a point of its own, and serves those that the scheduler picks. */
export class HeldContests {
  private readonly open = new Set<Contest>();
  /** How many requests have been served, by a hash of the series and the origin. */
  private readonly served = new Map<number, number>();

  constructor(private readonly serve: (contest: Contest, origin: number) => void) {}

  get isEmpty(): boolean {
    return this.open.size === 0;
  }

  add(contest: Contest): void {
    this.open.add(contest);
  }

  decide(key: number): void {
    for (const contest of this.open) {
      const chosen = contest.waiting().find(({ origin, ready }) => ready && this.keyOf(contest, origin) === key);
      if (!chosen) continue;
      const source = mix(contest.series, chosen.origin);
      this.served.set(source, (this.served.get(source) ?? 0) + 1);
      this.serve(contest, chosen.origin);
      return;
    }
  }

  addPoints(points: OwnPoint[]): void {
    for (const contest of this.open) {
      const waiting = contest.waiting().toSorted((a, b) => a.origin - b.origin);
      if (waiting.length === 0) this.open.delete(contest);
      for (const contender of waiting) {
        points.push({
          kind: "grant",
          key: this.keyOf(contest, contender.origin),
          options: contender.ready ? [PROCEED] : [],
          peers: [contender.origin],
          poll: null,
          resource: contestResource(contest.series, contender),
        });
      }
    }
  }

  private keyOf({ series }: Contest, origin: number): number {
    const source = mix(series, origin);
    return mix(source, this.served.get(source) ?? 0) | 0;
  }
}
