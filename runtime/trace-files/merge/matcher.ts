// Finds the send of each receive. A rank knows only the source and the tag of what it got, and a tracer learns even
// those only when the receive completes. MPI's order does the rest: a message goes to the earliest posted receive that
// accepts it, and messages with one envelope never overtake each other.
import { type LiveOperation, NEVER } from "../../analysis/model/live";
import type { Model } from "../../analysis/model/model";
import { acceptsEnvelope } from "../../analysis/model/operations";
import type { Communicator } from "../../analysis/model/types";
import { groupBy } from "../../analysis/text";
import { ANY, NULL_PEER } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { Cursor } from "./cursor";

/** `from` is a world rank. */
export interface Envelope {
  readonly from: number;
  readonly tag: number;
}

/** A receive that was posted earlier has a message, and nothing says which. */
const UNDECIDED = -1;
/** With more receives than this held up by an undecided one, that one takes the oldest message that fits. */
const MAX_DEFERRED = 1024;

export class Matcher {
  /** By rank: the receives without a message, in the order of their posting. */
  private readonly posted: Set<LiveOperation>[];
  /** By rank: the receives that know their envelope, and wait for an undecided one. */
  private readonly deferred: Map<LiveOperation, Envelope>[];

  constructor(
    private readonly model: Model,
    private readonly cursors: readonly Cursor[],
    /** Must apply the match to the model. */
    private readonly onMatch: (send: LiveOperation, recv: LiveOperation) => void,
  ) {
    this.posted = cursors.map(() => new Set());
    this.deferred = cursors.map(() => new Map());
  }

  post(recv: LiveOperation): void {
    if (recv.peer !== NULL_PEER) this.posted[rankOf(recv.lane)].add(recv);
  }

  /** For a receive that will get no message. */
  withdraw(recv: LiveOperation): void {
    const rank = rankOf(recv.lane);
    this.posted[rank].delete(recv);
    this.deferred[rank].delete(recv);
    this.retryDeferred(rank);
  }

  /** The receive has got a message with this envelope. Returns a rank that has yet to send what that takes. */
  received(recv: LiveOperation, envelope: Envelope): number | undefined {
    const rank = rankOf(recv.lane);
    if (!this.posted[rank].has(recv)) return undefined;
    const obstacle = this.deliver(recv, envelope);
    if (obstacle !== undefined && obstacle !== UNDECIDED) return obstacle;
    if (obstacle === UNDECIDED) {
      if (!this.oldest(recv.comm, rank, envelope)) return envelope.from;
      this.deferred[rank].set(recv, envelope);
    }
    this.retryDeferred(rank);
    if (this.deferred[rank].size > MAX_DEFERRED) this.decide(rank);
    return undefined;
  }

  /** A probe has seen such a message, which no posted receive can have wanted. Returns as `received` does. */
  probed(comm: Communicator, rank: number, envelope: Envelope): number | undefined {
    const obstacle = this.serveEarlier(comm, rank, envelope, null);
    if (obstacle !== undefined && obstacle !== UNDECIDED) return obstacle;
    return this.oldest(comm, rank, envelope) ? undefined : envelope.from;
  }

  /** A send that cannot be buffered has finished. Returns a rank that has yet to act for it to have a receive. */
  taken(send: LiveOperation): number | undefined {
    const rank = send.worldPeer;
    // The library's own engine records each match as it happens.
    if (!this.model.isTraced) return rank;
    const obstacle = this.serveEarlier(send.comm, rank, { from: rankOf(send.lane), tag: send.tag }, null, send);
    return send.partner || obstacle === UNDECIDED ? undefined : (obstacle ?? rank);
  }

  /** The receive has got a message, and the rank has not said which. Returns as `received` does. */
  receivedSome(recv: LiveOperation): number | undefined {
    const rank = rankOf(recv.lane);
    const send = this.likelyMatches(rank).get(recv);
    if (send) return this.received(recv, { from: rankOf(send.lane), tag: send.tag });
    return this.posted[rank].has(recv) && recv.peer !== ANY ? recv.worldPeer : undefined;
  }

  /** Makes the matches that `likelyMatches` gives. */
  decide(rank: number): void {
    for (const [recv, send] of this.likelyMatches(rank)) this.match(send, recv);
  }

  /** The send that MPI's order leaves to each of the rank's posted receives. A wildcard takes the oldest. */
  likelyMatches(rank: number): Map<LiveOperation, LiveOperation> {
    const matches = new Map<LiveOperation, LiveOperation>();
    const receives = [...this.posted[rank]].filter((recv) => !recv.cancelled && !recv.lost);
    if (receives.length === 0) return matches;
    const deferred = this.deferred[rank];
    const keyOf = (comm: Communicator, { from, tag }: Envelope): string => `${comm.id}:${from}:${tag}`;
    const queues = groupBy(this.model.operations.messages.unmatchedTo(rank, receives), (send) =>
      keyOf(send.comm, { from: rankOf(send.lane), tag: send.tag }),
    );
    const promised = groupBy(deferred, ([recv, envelope]) => keyOf(recv.comm, envelope));
    for (const queue of queues.values()) queue.reverse();
    for (const recv of receives) {
      const envelope = deferred.get(recv) ?? ownEnvelope(recv);
      let best: LiveOperation[] | undefined;
      if (envelope) {
        best = queues.get(keyOf(recv.comm, envelope));
        if (deferred.has(recv)) promised.get(keyOf(recv.comm, envelope))?.pop();
      } else if (!recv.cancelledBy) {
        const sender = this.forcedSender(recv);
        for (const [key, queue] of queues) {
          const send = queue.at(-1);
          if (!send || queue.length <= (promised.get(key)?.length ?? 0)) continue;
          if (sender !== undefined && sender !== rankOf(send.lane)) continue;
          if (!acceptsEnvelope(recv, send.comm, rankOf(send.lane), send.tag)) continue;
          if (!best || send.id < best[best.length - 1].id) best = queue;
        }
      }
      const send = best?.pop();
      if (send) matches.set(recv, send);
    }
    return matches;
  }

  /** The tracer cannot name the source of a persistent receive. */
  private forcedSender({ lane, op, peer, call }: LiveOperation): number | undefined {
    if (peer !== ANY || call.name.startsWith("MPI_Start")) return undefined;
    return this.cursors[lane]?.source.forcedSender?.(op);
  }

  awaitsOutcome(lane: Lane): boolean {
    return this.cursors[lane]?.source.awaitsOutcome ?? false;
  }

  /** Undefined once it is matched; else UNDECIDED, or the rank whose message is missing. */
  private deliver(recv: LiveOperation, envelope: Envelope): number | undefined {
    const rank = rankOf(recv.lane);
    const obstacle = this.posted[rank].size > 1 ? this.serveEarlier(recv.comm, rank, envelope, recv) : undefined;
    if (obstacle !== undefined) return obstacle;
    const send = this.oldest(recv.comm, rank, envelope);
    if (!send) return envelope.from;
    this.match(send, recv);
    return undefined;
  }

  /**
   * Matches the receives that were posted before `last` and accept this envelope: a message that passes them shows
   * that each has one. It stops once `wanted` has its receive.
   */
  private serveEarlier(
    comm: Communicator,
    rank: number,
    { from, tag }: Envelope,
    last: LiveOperation | null,
    wanted?: LiveOperation,
  ): number | undefined {
    const posted = this.posted[rank];
    for (const earlier of posted) {
      if (earlier === last || wanted?.partner) break;
      if (earlier.cancelled || earlier.lost) posted.delete(earlier);
      else if (acceptsEnvelope(earlier, comm, from, tag)) {
        const envelope = this.envelopeOf(earlier);
        if (envelope === "cancelled") continue;
        const obstacle = envelope ? this.deliver(earlier, envelope) : UNDECIDED;
        if (obstacle !== undefined) return obstacle;
      }
    }
    return undefined;
  }

  private envelopeOf(recv: LiveOperation): Envelope | "cancelled" | null {
    const rank = rankOf(recv.lane);
    const known = this.deferred[rank].get(recv);
    if (known) return known;
    const outcome = recv.completedNs === NEVER ? this.cursors[rank].outcomeOf(recv.op) : undefined;
    if (!outcome) return ownEnvelope(recv);
    return outcome.kind === "received" ? statusEnvelope(recv, outcome) : "cancelled";
  }

  private retryDeferred(rank: number): void {
    if (this.deferred[rank].size === 0) return;
    for (const [recv, envelope] of this.deferred[rank]) this.deliver(recv, envelope);
  }

  private oldest(comm: Communicator, rank: number, { from, tag }: Envelope): LiveOperation | null {
    return this.model.operations.messages.oldest(comm, from, rank, tag);
  }

  private match(send: LiveOperation, recv: LiveOperation): void {
    const rank = rankOf(recv.lane);
    this.posted[rank].delete(recv);
    if (this.deferred[rank].size > 0) this.deferred[rank].delete(recv);
    this.onMatch(send, recv);
  }
}

/** The envelope of a status, whose `source` is a rank in the operation's communicator. */
export function statusEnvelope({ comm, lane }: LiveOperation, status: { source: number; tag: number }): Envelope {
  return { from: comm.views.get(rankOf(lane))?.peers[status.source] ?? rankOf(lane), tag: status.tag };
}

/** Null where the receive's arguments leave its message open. */
function ownEnvelope({ peer, worldPeer, tag, cancelledBy }: LiveOperation): Envelope | null {
  return peer === ANY || tag === ANY || cancelledBy ? null : { from: worldPeer, tag };
}
