// Happened-before, as MPI guarantees it: whatever a library buffers, and however it runs its collectives.
//
// Vector clocks would cost each message a step per rank. Here it costs one row in a log of edges, which is in causal
// order, so that one backward pass over the log finds an event's whole past.
import { ROOT_PEER } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { type LiveCollective, type LiveOperation, NEVER } from "./live";
import { FIRST_ROWS, partitionPoint, Table } from "./table";

/** The edges that a model without history keeps, at least. */
const WINDOW = 1 << 16;

/** An end is a lane or, if negative, a hub: a node that stands for many of a collective's arrivals. */
class Edges extends Table {
  from = new Int32Array(FIRST_ROWS);
  fromNs = new Float64Array(FIRST_ROWS);
  to = new Int32Array(FIRST_ROWS);
  toNs = new Float64Array(FIRST_ROWS);
}

export class Causality {
  private readonly edges = new Edges();
  private lastHub = 0;
  /** Edges up to this time may have been dropped. */
  forgottenNs = Number.NEGATIVE_INFINITY;

  /** Hears of each edge, those of hubs too. */
  onLink: ((from: Lane, fromNs: number, to: Lane, toNs: number) => void) | null = null;

  constructor(private readonly keepsAll: boolean) {}

  link(from: Lane, fromNs: number, to: Lane, toNs: number): void {
    const { edges } = this;
    if (edges.length === 2 * WINDOW && !this.keepsAll) {
      this.forgottenNs = edges.toNs[WINDOW - 1];
      edges.dropFirst(WINDOW);
    }
    const row = edges.add();
    edges.from[row] = from;
    edges.fromNs[row] = fromNs;
    edges.to[row] = to;
    edges.toNs[row] = toNs;
    this.onLink?.(from, fromNs, to, toNs);
  }

  /** Records what `lane` knows once it has completed this operation. */
  complete(operation: LiveOperation, lane: Lane, timeNs: number): void {
    const { partner, collective } = operation;
    if (collective) this.completePart(operation, collective, lane, timeNs);
    else if (partner && (operation.kind !== "send" || operation.mode === "synchronous"))
      this.after(partner, lane, timeNs);
  }

  /** For each lane with an event in the past of this one, the time of the latest. */
  pastOf(lane: Lane, timeNs: number): Map<Lane, number> {
    return this.search(lane, timeNs, null, Number.NEGATIVE_INFINITY);
  }

  /** For each lane that any of these points of lanes has reached, the time from which it has. */
  futureOf(origins: Iterable<{ lane: Lane; timeNs: number }>): Map<Lane, number> {
    const { from, fromNs, to, toNs, length } = this.edges;
    const future = new Map<Lane, number>();
    let firstNs = NEVER;
    for (const { lane, timeNs } of origins) {
      future.set(lane, Math.min(timeNs, future.get(lane) ?? NEVER));
      firstNs = Math.min(firstNs, timeNs);
    }
    for (let row = this.rowsUntil(firstNs); row < length; row++) {
      const isReached = from[row] < 0 ? future.has(from[row]) : fromNs[row] >= (future.get(from[row]) ?? NEVER);
      if (isReached && toNs[row] < (future.get(to[row]) ?? NEVER)) future.set(to[row], toNs[row]);
    }
    return future;
  }

  /**
   * A time of `earlier`, from `sinceNs` on, that is in the past of `lane` at `timeNs`. Null if there is none, and
   * "unknown" if the log no longer reaches back that far.
   */
  knownTime(earlier: Lane, sinceNs: number, lane: Lane, timeNs: number): number | null | "unknown" {
    const knownNs = this.search(lane, timeNs, earlier, sinceNs).get(earlier);
    if (knownNs !== undefined && knownNs >= sinceNs) return knownNs;
    return sinceNs <= this.forgottenNs && sinceNs <= timeNs ? "unknown" : null;
  }

  private search(lane: Lane, timeNs: number, goal: Lane | null, sinceNs: number): Map<Lane, number> {
    const { from, fromNs, to, toNs } = this.edges;
    const past = new Map([[lane, timeNs]]);
    const hubs = new Set<number>();
    if (goal === lane) return past;
    for (let row = this.rowsUntil(timeNs) - 1; row >= 0 && toNs[row] >= sinceNs; row--) {
      if (to[row] < 0 ? !hubs.has(to[row]) : !(toNs[row] <= (past.get(to[row]) ?? -1))) continue;
      if (from[row] < 0) {
        hubs.add(from[row]);
      } else if (fromNs[row] > (past.get(from[row]) ?? -1)) {
        past.set(from[row], fromNs[row]);
        if (from[row] === goal && fromNs[row] >= sinceNs) break;
      }
    }
    return past;
  }

  private rowsUntil(timeNs: number): number {
    return partitionPoint(this.edges.length, (row) => this.edges.toNs[row] <= timeNs);
  }

  private after(cause: LiveOperation | undefined, to: Lane, timeNs: number): void {
    if (cause) this.link(cause.lane, cause.call.enterNs, to, timeNs);
  }

  private completePart(part: LiveOperation, collective: LiveCollective, lane: Lane, timeNs: number): void {
    const { comm } = part;
    const { parts, byRank, hubs } = collective;
    const view = comm.views.get(rankOf(lane));
    if (!view || !part.arguments) return;
    switch (part.arguments.flow) {
      case "none":
        break;
      case "from-root":
        this.after(byRank.get(part.worldPeer), lane, timeNs);
        break;
      case "to-root":
        if (part.worldPeer !== view.owner && part.peer !== ROOT_PEER) break;
        for (const rank of view.peers) this.after(byRank.get(rank), lane, timeNs);
        break;
      case "neighbours":
        for (const source of part.arguments.sources ?? []) this.after(byRank.get(view.peers[source]), lane, timeNs);
        break;
      case "prefix":
        while (hubs.length < view.rank && byRank.has(view.local[hubs.length])) {
          const hub = this.newHub();
          if (hubs.length > 0) this.link(hubs[hubs.length - 1], timeNs, hub, timeNs);
          this.after(byRank.get(view.local[hubs.length]), hub, timeNs);
          hubs.push(hub);
        }
        if (view.rank > 0 && hubs.length >= view.rank) this.link(hubs[view.rank - 1], timeNs, lane, timeNs);
        break;
      default:
        if (hubs.length === 0) hubs.push(this.newHub());
        while (collective.linked < parts.length) this.after(parts[collective.linked++], hubs[0], timeNs);
        this.link(hubs[0], timeNs, lane, timeNs);
    }
  }

  private newHub(): number {
    this.lastHub = this.lastHub <= -(2 ** 31) ? -1 : this.lastHub - 1;
    return this.lastHub;
  }
}
