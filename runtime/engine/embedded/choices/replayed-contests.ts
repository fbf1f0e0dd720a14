import { TapePlayer } from "../../../trace/choices";
import { type Contest, firstReady } from "./contest";

interface Series {
  readonly origins: TapePlayer;
  /** Undefined once the record has run out. */
  next: number | undefined;
}

/** Serves the requests of each contest in their recorded order, and the oldest first once that has run out. */
export class ReplayedContests {
  private readonly recorded = new Map<number, Series>();
  private readonly waiting = new Set<number>();

  constructor(
    grants: readonly [series: number, origins: [origin: number, repeat: number][]][],
    private readonly serve: (contest: Contest, origin: number) => void,
  ) {
    for (const [series, runs] of grants) {
      const origins = new TapePlayer(runs);
      this.recorded.set(series, { origins, next: origins.next() });
    }
  }

  /** Whether the record keeps a ready request waiting. */
  get isWaiting(): boolean {
    return this.waiting.size > 0;
  }

  settle(contest: Contest): void {
    const series = this.recorded.get(contest.series);
    for (;;) {
      const due = series?.next;
      const chosen = contest.waiting().find(({ origin, ready }) => ready && (due === undefined || origin === due));
      if (!chosen) break;
      if (series) series.next = series.origins.next();
      this.serve(contest, chosen.origin);
    }
    if (firstReady(contest)) this.waiting.add(contest.series);
    else this.waiting.delete(contest.series);
  }
}
