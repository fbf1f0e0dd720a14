// What almost matched a blocked operation: often the cause of a deadlock.

import { ANY } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type Party, partyOf } from "../fault";
import { describeCommunicator } from "../model/communicators";
import { pairOf } from "../model/message-queues";
import { accepts } from "../model/operations";
import type { Snapshot } from "../model/snapshot";
import type { Operation } from "../model/types";
import { describeEnvelope, describeOperation } from "../model/waits";
import { formatLane, formatRanks } from "../text";
import type { Check } from "./check";

export interface NearMiss {
  note: string;
  help: string;
  parties: Party[];
}

/** Of a long queue, only the head is searched. */
const MAX_CANDIDATES = 1000;

/** Remembers, for each pair of ranks, the latest message that a wildcard took. */
export class WildcardMatches implements Check {
  private readonly latest = new Map<number, Operation>();

  matched(send: Operation, recv: Operation): void {
    if (recv.peer === ANY) this.latest.set(pairOf(rankOf(send.lane), send.worldPeer), send);
    else if (this.latest.size > 0) this.latest.delete(pairOf(rankOf(send.lane), send.worldPeer));
  }

  /** The message that this receive would have had, had a wildcard not taken it. */
  takenFrom(recv: Operation): Operation | null {
    const send = this.latest.get(pairOf(recv.worldPeer, rankOf(recv.lane)));
    return send && accepts(recv, send) ? send : null;
  }
}

export function nearMissOf(snapshot: Snapshot, blocked: Operation, wildcards: WildcardMatches): NearMiss | null {
  const rank = rankOf(blocked.lane);
  if (blocked.collective) return otherCollective(snapshot, blocked);
  if (blocked.kind === "send") {
    const { posted } = snapshot.queuesOf(blocked.worldPeer);
    return closest(posted.slice(0, MAX_CANDIDATES).map((recv) => [blocked, recv]));
  }
  const incoming = snapshot.queuesOf(rank).unexpected.slice(0, MAX_CANDIDATES);
  const outgoing = blocked.peer === ANY ? [] : snapshot.queuesOf(blocked.worldPeer).unmatchedSends;
  const pairs = [...incoming, ...outgoing.slice(0, MAX_CANDIDATES)].map((send): Pair => [send, blocked]);
  const miss = closest(pairs);
  const taken = wildcards.takenFrom(blocked);
  if (!taken?.partner || miss?.parties.length) return miss;
  return {
    note: `${formatLane(blocked.lane)} waits for a message from ${formatLane(taken.lane)}, but its own wildcard receive has taken that message`,
    help: "name the source in the earlier receive, or give the two messages different tags.",
    parties: [
      partyOf(taken.partner.call, `took the message from ${formatLane(taken.lane)}`),
      partyOf(taken.call, `sent ${describeOperation(taken)}`),
    ],
  };
}

type Pair = [send: Operation, recv: Operation];
const FIELDS = ["tag", "comm", "source", "dest"] as const;

/** The one field of the envelope that keeps the two apart. */
function onlyDifference([send, recv]: Pair): (typeof FIELDS)[number] | null {
  // On the wrong communicator, the right number names another rank.
  const isAcross = recv.comm !== send.comm;
  const numberOf = ({ comm, lane }: Operation): number | undefined => comm.views.get(rankOf(lane))?.rank;
  const differs = {
    tag: recv.tag !== ANY && recv.tag !== send.tag,
    comm: isAcross,
    source: recv.peer !== ANY && recv.worldPeer !== rankOf(send.lane) && !(isAcross && recv.peer === numberOf(send)),
    dest: send.worldPeer !== rankOf(recv.lane) && !(isAcross && send.peer === numberOf(recv)),
  };
  const fields = FIELDS.filter((field) => differs[field]);
  return fields.length === 1 ? fields[0] : null;
}

function closest(pairs: readonly Pair[]): NearMiss | null {
  for (const field of FIELDS) {
    const candidates = pairs.filter((pair) => onlyDifference(pair) === field);
    if (candidates.length === 0) continue;
    const [send, recv] = candidates.reduce((best, pair) => (pair[0].lane < best[0].lane ? pair : best));
    const [sender, receiver] = [formatLane(send.lane), formatLane(recv.lane)];
    const parties = [
      partyOf(send.call, `sent ${describeOperation(send)}`),
      partyOf(recv.call, `receives ${describeEnvelope(recv)}`),
    ];
    const awaited = `${receiver} waits for ${formatRanks([recv.worldPeer])}`;
    switch (field) {
      case "tag":
        return {
          note: `${receiver} waits for tag ${recv.tag}; a message from ${sender} with tag ${send.tag} is pending`,
          help: "if these two belong together, give them the same tag; if not, receive the pending message first.",
          parties,
        };
      case "comm":
        return {
          note: `${receiver} waits on ${describeCommunicator(recv.comm, rankOf(recv.lane))}; a message from ${sender} is pending on ${describeCommunicator(send.comm, rankOf(send.lane))}`,
          help: "a message never leaves its communicator; send and receive on the same one.",
          parties,
        };
      case "source":
        return {
          note: `${awaited}; a message from ${sender} is pending`,
          help: "check that every source names the rank that really sends.",
          parties: [],
        };
      default:
        return {
          note: `${awaited}, whose pending message goes to ${formatRanks([send.worldPeer])}`,
          help: "check that every destination names the rank that really receives.",
          parties: [],
        };
    }
  }
  return null;
}

/** An awaited member is in the same call, but elsewhere. */
function otherCollective(snapshot: Snapshot, blocked: Operation): NearMiss | null {
  const { call, collective, comm } = blocked;
  for (const rank of collective ? snapshot.progressOf(collective).missing : []) {
    const other = snapshot.lane(rank)?.call?.awaited[0];
    if (!other?.collective || other.call.name !== call.name) continue;
    const [own, theirs] = [blocked, other].map((part) =>
      other.comm === comm
        ? `with tag ${part.arguments?.groupTag}`
        : `on ${describeCommunicator(part.comm, rankOf(part.lane))}`,
    );
    if (own === theirs) continue;
    return {
      note: `${formatLane(blocked.lane)} calls ${call.name} ${own}, and ${formatLane(other.lane)} ${theirs}`,
      help:
        other.comm === comm
          ? "all members of a group must pass the same tag."
          : "ranks that share several communicators must call their collectives in one common order.",
      parties: [],
    };
  }
  return null;
}
