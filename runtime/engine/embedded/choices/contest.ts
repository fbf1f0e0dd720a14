// How a part of the engine leaves the order of competing requests to the chooser: lock grants, atomic operations and
// shared file pointers. A plain run serves the oldest, `check` tries each order that can matter, and a replay repeats.

/** One origin's oldest unserved request. */
export interface Contender {
  /** A world rank. */
  readonly origin: number;
  /** False while it must wait, as for a lock that another rank holds. */
  readonly ready: boolean;
  /** What it acts on, such as "lock" or "memory". Requests for different resources never conflict. */
  readonly resource: string;
  /** The bytes that it touches, `to` excluded. Requests conflict only where these overlap. */
  readonly from: number;
  readonly to: number;
  /** Requests with the same name here give the same result in either order: "shared" locks, "MPI_SUM". */
  readonly commutes: string | null;
}

/** The requests that wait at one lane for one object. Those of one origin are served in the order of their sending. */
export interface Contest {
  /** Unique in the lane, and the same in every run: a window's handle, say. */
  readonly series: number;
  /** At most one for each origin, oldest first. */
  waiting(): readonly Contender[];
  /** Serves the origin's ready request. It may be called from any later step of the lane's progress. */
  serve(origin: number): void;
}

export function firstReady(contest: Contest): Contender | undefined {
  return contest.waiting().find(({ ready }) => ready);
}
