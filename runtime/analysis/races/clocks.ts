// Vector clocks over the model's happened-before edges. The race checks ask about every access, which a search of the
// edges could not answer fast enough. The clocks start with a job's first window or file, so other jobs pay nothing.
import type { Lane } from "../../trace/lane";
import type { LiveCollective } from "../model/live";
import type { Model } from "../model/model";
import { partitionPoint } from "../model/table";

/** By a lane's index, the time of its latest event that is known to have happened. Never changed once made. */
export type Clock = readonly number[];

/** A moment of one lane. */
export interface Point {
  readonly lane: Lane;
  readonly timeNs: number;
}

/** A point, with what its lane knew there. */
export interface Release extends Point {
  readonly clock: Clock;
}

const NOTHING_KNOWN: Clock = [];
/** Old clocks are dropped when this many have been added, or as many as were kept the last time. */
const MIN_PRUNING_STEP = 4096;

const clocksByModel = new WeakMap<Model, Clocks>();

export function clocksOf(model: Model): Clocks {
  const clocks = clocksByModel.get(model) ?? new Clocks(model);
  clocksByModel.set(model, clocks);
  return clocks;
}

export class Clocks {
  /** By a lane's index: its clocks, each from a time on. An edge may leave from a call that is long over. */
  private readonly versions: { timeNs: number; clock: Clock }[][] = [];
  private readonly threads = new Map<Lane, number>();
  private hubs = new Map<number, Clock>();
  private untilPruning = MIN_PRUNING_STEP;
  private isLinking = false;

  constructor(private readonly model: Model) {
    model.causality.onLink = (from, fromNs, to, toNs) => {
      if (!this.isLinking) this.follow(from, fromNs, to, toNs);
    };
  }

  /** What the lane knows now. */
  of(lane: Lane): Clock {
    return this.versions[this.indexOf(lane)]?.at(-1)?.clock ?? NOTHING_KNOWN;
  }

  /** Whether a point that has passed comes before what `lane` does with this clock. */
  knows(lane: Lane, clock: Clock, point: Point | null): boolean {
    return point !== null && (point.lane === lane || (clock[this.indexOf(point.lane)] ?? -1) >= point.timeNs);
  }

  /** Whether a point comes before all that these world ranks will still do. `clockOf` gives what counts for a lane. */
  isKnownToAll(ranks: readonly number[], point: Point | null, clockOf = (lane: Lane): Clock => this.of(lane)): boolean {
    const knowsIt = ({ lane, exitNs }: { lane: Lane; exitNs: number }): boolean =>
      Number.isFinite(exitNs) || this.knows(lane, clockOf(lane), point);
    return ranks.every((rank) => this.model.lanesOf(rank).every(knowsIt));
  }

  release(lane: Lane, timeNs: number): Release {
    return { lane, timeNs, clock: this.of(lane) };
  }

  /** Adds an edge from the release to the lane, for the other checks too. */
  acquire(release: Release, lane: Lane, timeNs: number): void {
    if (this.knows(lane, this.of(lane), release)) return;
    this.advance(lane, timeNs, this.join(this.of(lane), release));
    this.isLinking = true;
    this.model.causality.link(release.lane, release.timeNs, lane, timeNs);
    this.isLinking = false;
  }

  join(clock: Clock, { lane, timeNs, clock: other }: Release): Clock {
    const index = lane < 0 ? -1 : this.indexOf(lane);
    const joined: number[] = [];
    for (let i = 0, length = Math.max(clock.length, other.length, index + 1); i < length; i++) {
      joined.push(Math.max(clock[i] ?? -1, other[i] ?? -1, i === index ? timeNs : -1));
    }
    return joined;
  }

  private follow(from: Lane, fromNs: number, to: Lane, toNs: number): void {
    const clock = from < 0 ? (this.hubs.get(from) ?? NOTHING_KNOWN) : this.at(from, fromNs);
    const release = { lane: from, timeNs: fromNs, clock };
    if (to < 0) this.hubs.set(to, this.join(this.hubs.get(to) ?? NOTHING_KNOWN, release));
    else this.advance(to, toNs, this.join(this.of(to), release));
  }

  private advance(lane: Lane, timeNs: number, clock: Clock): void {
    const index = this.indexOf(lane);
    this.versions[index] ??= [];
    const versions = this.versions[index];
    const last = versions.at(-1);
    if (last && last.timeNs >= timeNs) last.clock = clock;
    else versions.push({ timeNs, clock });
    this.untilPruning--;
  }

  private at(lane: Lane, timeNs: number): Clock {
    const versions = this.versions[this.indexOf(lane)] ?? [];
    return versions[partitionPoint(versions.length, (i) => versions[i].timeNs <= timeNs) - 1]?.clock ?? NOTHING_KNOWN;
  }

  /** Between two events: drops, now and then, the clocks from which no open operation can start an edge. */
  prune(): void {
    if (this.untilPruning > 0) return;
    const { model } = this;
    const needed = new Set<Clock>();
    const collectives = new Set<LiveCollective>(model.collectives.incomplete);
    const keep = ({ lane, enterNs }: { lane: Lane; enterNs: number }): unknown => needed.add(this.at(lane, enterNs));
    const open = model.openOperations();
    for (const { call, partner, collective } of open) {
      keep(call);
      if (partner) keep(partner.call);
      if (collective) collectives.add(collective);
    }
    const hubs = new Map<number, Clock>();
    for (const collective of collectives) {
      for (const part of collective.parts) keep(part.call);
      for (const hub of collective.hubs) hubs.set(hub, this.hubs.get(hub) ?? NOTHING_KNOWN);
    }
    this.hubs = hubs;
    for (const { lane, call } of model.lanes) {
      if (call) keep(call);
      needed.add(this.of(lane));
    }
    this.versions.forEach((versions, index) => {
      this.versions[index] = versions.filter(({ clock }) => needed.has(clock));
    });
    this.untilPruning = Math.max(MIN_PRUNING_STEP, needed.size + open.length);
  }

  private indexOf(lane: Lane): number {
    const { ranks } = this.model;
    if (lane < ranks) return lane;
    if (!this.threads.has(lane)) this.threads.set(lane, ranks + this.threads.size);
    return this.threads.get(lane) as number;
  }
}

/** The latest release of each lane, for something that any of them may acquire. */
export class Releases {
  /** Oldest first. */
  private releases: Release[] = [];

  get isEmpty(): boolean {
    return this.releases.length === 0;
  }

  add(release: Release): void {
    const { releases } = this;
    const earlier = releases.findIndex(({ lane }) => lane === release.lane);
    if (earlier >= 0) releases.splice(earlier, 1);
    releases.push(release);
  }

  /** The newest goes first, since it often implies the rest. */
  acquire(clocks: Clocks, lane: Lane, timeNs: number): void {
    for (let i = this.releases.length - 1; i >= 0; i--) clocks.acquire(this.releases[i], lane, timeNs);
  }

  copy(): Releases {
    const copy = new Releases();
    copy.releases = [...this.releases];
    return copy;
  }
}
