import { ANY } from "../../trace/events";
import type { Envelope, Operation, Receive, Send, Step } from "./skeleton";

/**
 * Plays a run's skeleton with its recorded matches, but for one choice that it withholds. Where it comes to rest, it
 * has done all that does not depend on that choice, and what is then on offer is what the choice could have been.
 */
export class Simulation {
  /** By rank: the index of the step at which it stands. */
  readonly positions: number[];
  /** By rank: the wildcard receives that have been matched. */
  readonly matchedWildcards: Receive[][];
  /** A measure of the time that it has taken. */
  work = 0;

  private readonly entered = new Set<Step>();
  private readonly matched = new Set<Operation>();
  /** By rank: the unmatched receives, and by sender the unmatched messages. */
  private readonly posted: Receive[][];
  private readonly queued: Map<number, Send[]>[];
  private readonly arrived = new Map<string, Set<number>>();
  private readonly inCollective = new Set<number>();
  private readonly ready: Set<number>;

  constructor(
    private readonly steps: readonly (readonly Step[])[],
    private readonly withheld: Receive | Step,
  ) {
    this.positions = steps.map(() => 0);
    this.matchedWildcards = steps.map(() => []);
    this.posted = steps.map(() => []);
    this.queued = steps.map(() => new Map());
    this.ready = new Set(steps.keys());
    for (const rank of this.ready) {
      this.ready.delete(rank);
      this.advance(rank);
    }
  }

  /** The ranks whose messages the receive, or else a probe, could take now. */
  senders(rank: number, wanted: Envelope | Receive): number[] {
    const posted = this.posted[rank];
    const before = "op" in wanted ? posted.indexOf(wanted) : posted.length;
    const all = [...this.queued[rank].keys()].filter((from) => before >= 0 && this.visible(rank, wanted, from, before));
    return all.sort((a, b) => a - b);
  }

  isDone(operation: Operation): boolean {
    if (operation.kind !== "collective")
      return this.matched.has(operation) || (operation.kind === "send" && !operation.waits);
    this.work += operation.needs.length;
    return operation.needs.every((rank) => this.arrived.get(operation.instance)?.has(rank));
  }

  private advance(rank: number): void {
    for (;;) {
      const step = this.steps[rank][this.positions[rank]];
      this.work++;
      if (step && !this.entered.has(step) && step !== this.withheld) {
        // MPI_Improbe receives only what it has seen.
        if (!this.hasSeen(rank, step)) {
          this.match(rank);
          if (!this.hasSeen(rank, step)) return;
        }
        this.enter(rank, step);
      }
      this.match(rank);
      if (!step?.hasReturned || step === this.withheld) return;
      const waiting = step.completes.find((operation) => !this.isDone(operation));
      if (waiting?.kind === "collective") this.inCollective.add(rank);
      if (waiting) return;
      this.positions[rank]++;
    }
  }

  private hasSeen(rank: number, { probe }: Step): boolean {
    if (!probe || probe.seen === null) return true;
    return this.visible(rank, probe.wanted, probe.seen, this.posted[rank].length) !== null;
  }

  private enter(rank: number, step: Step): void {
    this.entered.add(step);
    for (const operation of step.starts) {
      if (operation.kind === "receive") {
        this.posted[rank].push(operation);
      } else if (operation.kind === "collective") {
        this.arrived.set(operation.instance, (this.arrived.get(operation.instance) ?? new Set<number>()).add(rank));
        for (const other of this.inCollective) this.ready.add(other);
        this.inCollective.clear();
      } else if (this.queued[operation.dest]) {
        this.queueOf(operation).push(operation);
        this.ready.add(operation.dest);
      }
    }
    const { withdraws } = step;
    if (withdraws?.kind === "receive") remove(this.posted[rank], withdraws);
    if (withdraws?.kind === "send") {
      remove(this.queueOf(withdraws), withdraws);
      this.ready.add(withdraws.dest);
    }
  }

  private match(rank: number): void {
    const posted = this.posted[rank];
    for (let at = 0; at < posted.length; at++) {
      const receive = posted[at];
      const { partner } = receive;
      if (!partner || receive === this.withheld || this.visible(rank, receive, partner.source, at) !== partner)
        continue;
      posted.splice(at--, 1);
      remove(this.queueOf(partner), partner);
      this.matched.add(receive).add(partner);
      if (receive.source === ANY) this.matchedWildcards[rank].push(receive);
      if (partner.waits) this.ready.add(partner.source);
    }
  }

  /** The oldest message from the rank that fits, unless one of the first `before` receives has a prior claim to it. */
  private visible(rank: number, wanted: Envelope, from: number, before: number): Send | null {
    const queue = this.queued[rank].get(from) ?? [];
    const at = queue.findIndex((send) => fits(send, wanted));
    this.work += 1 + (at < 0 ? queue.length : at + before);
    if (at < 0) return null;
    for (let earlier = 0; earlier < before; earlier++) if (fits(queue[at], this.posted[rank][earlier])) return null;
    return queue[at];
  }

  private queueOf({ source, dest }: Send): Send[] {
    const queue = this.queued[dest].get(source) ?? [];
    this.queued[dest].set(source, queue);
    return queue;
  }
}

function fits(send: Send, { comm, source, tag }: Envelope): boolean {
  return send.comm === comm && (source === ANY || source === send.source) && (tag === ANY || tag === send.tag);
}

function remove<Item>(list: Item[], item: Item): void {
  const at = list.indexOf(item);
  if (at >= 0) list.splice(at, 1);
}
