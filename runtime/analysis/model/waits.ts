// What a lane waits for, as an edge set of the wait-for graph and in words.
import { ANY, NULL_PEER, ROOT_PEER } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { Party } from "../fault";
import { formatBytes, formatLanes, formatRanks } from "../text";
import { communicatorName } from "./communicators";
import { formatAmount } from "./datatypes";
import { KINDS } from "./kinds";
import { isOnlyProbed } from "./operations";
import type { Snapshot } from "./snapshot";
import type { Call, Collective, LaneState, Operation } from "./types";

/** One thing that a call lacks. */
export interface Need {
  /**
   * A message to be sent, to be received, a collective to be called, a thread to end, the context-id mask, or
   * something that an extension describes.
   */
  kind: "message" | "receive" | "collective" | "thread" | "mask" | "other";
  call: Call;
  operation: Operation | null;
  /** Who can provide it: lanes for "thread" and "mask", and else world ranks, through any of their threads. */
  from: readonly number[];
  /** One of `from` is enough. */
  any: boolean;
  // The rest is for "other".
  /** What follows "waits": "for the lock on rank 1's window, which rank 2 holds". */
  text?: string;
  /** No library could let the call return without it. */
  certain?: boolean;
  /** Other calls that take part. */
  parties?: Party[];
  note?: string;
  help?: string;
}

export interface Wait {
  lane: Lane;
  call: Call;
  /** One of `needs` is enough. */
  any: boolean;
  needs: Need[];
}

/** What the lane's current call lacks, supposing that it is blocked. Null if it lacks nothing that a peer could give. */
export function waitOf(snapshot: Snapshot, lane: Lane): Wait | null {
  const state = snapshot.lane(lane);
  const call = state?.call;
  if (!state || !call || call.poll) return null;
  const joined = call.extras?.joins;
  if (joined !== undefined) {
    const status = snapshot.lane(joined)?.status;
    if (status === "finished" || status === "failed") return null;
    return { lane, call, any: false, needs: [{ kind: "thread", call, operation: null, from: [joined], any: false }] };
  }
  if (state.mask === "wanted") return { lane, call, any: false, needs: [maskNeed(snapshot, state, call)] };
  const others = otherNeeds(snapshot, lane, call);
  if (others.length > 0) return { lane, call, any: false, needs: others };
  const all = call.awaited.map((operation) => needOf(snapshot, call, operation));
  const needs = all.filter((need) => need !== null);
  if (needs.length === 0 || (call.any && needs.length < all.length)) return null;
  // A buffered send holds a call up only when nothing else does: the library has run out of room.
  const blocking = needs.filter((need) => !need.operation?.buffered);
  return { lane, call, any: call.any, needs: blocking.length > 0 ? blocking : needs };
}

/** What the lane's latest polls have failed to find. */
export function pollOf(snapshot: Snapshot, lane: Lane): Wait | null {
  const polls = snapshot.lane(lane)?.polls ?? [];
  const needs = polls.flatMap((call) => [
    ...otherNeeds(snapshot, lane, call),
    ...call.awaited.flatMap((operation) => needOf(snapshot, call, operation) ?? []),
  ]);
  return needs.length > 0 ? { lane, call: needs[0].call, any: true, needs } : null;
}

/** What is known of how a library behaves where MPI leaves it free. */
export interface LibraryBehaviour {
  /** It may yet finish a standard send that has no receive. */
  buffers: boolean;
  /** It holds each member of a collective until all have called it. */
  synchronises: boolean;
}

/** The part of a wait that such a library cannot end by itself. `willMatch` is for matches that no event shows yet. */
export function certainPart(
  snapshot: Snapshot,
  wait: Wait,
  willMatch: (operation: Operation) => boolean,
  { buffers, synchronises }: LibraryBehaviour,
): Wait | null {
  const needs = wait.needs.flatMap((need): Need[] => {
    const { operation, call } = need;
    if (!operation) return need.kind === "thread" || need.certain || (need.kind === "other" && !buffers) ? [need] : [];
    if (snapshot.model.revoked.has(operation.comm)) return [];
    if (!operation.collective) {
      const mayBeBuffered = operation.buffered && buffers && (snapshot.model.isTraced || !detaches(call));
      return mayBeBuffered || willMatch(operation) ? [] : [need];
    }
    const { missing } = snapshot.progressOf(operation.collective);
    // With all members present, the need is for the other side of MPI_Intercomm_create.
    if (missing.length === 0) return operation.collective.parts.some((part) => part.arguments?.bridge) ? [need] : [];
    const from = synchronises ? missing : dataSources(operation, missing);
    return from.length > 0 ? [{ ...need, from }] : [];
  });
  return needs.length === 0 || (wait.any && needs.length < wait.needs.length) ? null : { ...wait, needs };
}

/** Whether the call waits for the lane's sends in buffered mode. */
export function detaches(call: Call): boolean {
  return call.name === "MPI_Buffer_detach";
}

function otherNeeds(snapshot: Snapshot, lane: Lane, call: Call): Need[] {
  return snapshot.model.extensions.flatMap((extension) => extension.needsOf?.(snapshot, lane, call) ?? []);
}

function needOf(snapshot: Snapshot, call: Call, operation: Operation): Need | null {
  const { collective } = operation;
  if (operation.mode === "buffered") {
    return detaches(call) && snapshot.isUnmatched(operation) ? partnerNeed(call, operation) : null;
  }
  if (KINDS[operation.kind].hasId && snapshot.isComplete(operation)) return null;
  if (collective) {
    const from = awaitedMembers(snapshot, operation, collective);
    return from.length > 0 ? { kind: "collective", call, operation, from, any: false } : null;
  }
  return snapshot.isUnmatched(operation) || isOnlyProbed(operation) ? partnerNeed(call, operation) : null;
}

/** The need of a send, a receive or a probe that has no partner. */
export function partnerNeed(call: Call, operation: Operation): Need {
  const kind = operation.kind === "send" ? "receive" : "message";
  if (operation.peer !== ANY) return { kind, call, operation, from: [operation.worldPeer], any: false };
  return { kind, call, operation, from: operation.comm.views.get(rankOf(operation.lane))?.peers ?? [], any: true };
}

function awaitedMembers(snapshot: Snapshot, part: Operation, collective: Collective): readonly number[] {
  const { missing, arrived } = snapshot.progressOf(collective);
  if (collective.series === "recovery") return missing.filter((rank) => snapshot.lane(rank)?.status !== "failed");
  if (missing.length > 0) {
    if (snapshot.model.header.settings.buffering === "none") return missing;
    const sources = dataSources(part, missing);
    return sources.length > 0 ? sources : missing;
  }
  // MPI_Intercomm_create goes on between the leaders, and a creation may be held up by one member's mask.
  const remoteLeader = arrived.map((other) => remoteLeaderOf(snapshot, other)).find((rank) => rank !== undefined);
  const remote = collective.counterpart
    ? snapshot.progressOf(collective.counterpart).missing
    : [remoteLeader ?? []].flat();
  if (remote.length > 0) return remote;
  return arrived.filter(({ lane }) => snapshot.lane(lane)?.mask === "wanted").map(({ lane }) => rankOf(lane));
}

/** The world rank that the local leader of MPI_Intercomm_create talks to. */
function remoteLeaderOf(snapshot: Snapshot, part: Operation): number | undefined {
  const bridge = part.arguments?.bridge;
  return bridge && snapshot.model.objects.findView(rankOf(part.lane), bridge.peer)?.peers[bridge.remoteLeader];
}

/** Those of the world ranks `among` without which no library could complete this part of a collective. */
export function dataSources(part: Operation, among: readonly number[]): readonly number[] {
  const view = part.comm.views.get(rankOf(part.lane));
  if (!view || !part.arguments) return [];
  const { flow, sources = [], recv, reduction } = part.arguments;
  const counts = recv?.counts ?? [];
  // A library need not wait for a rank from which it gets nothing.
  if (counts.includes(0) && (counts.length === 1 || reduction !== undefined)) return [];
  let peers = part.comm.remote ? among.filter((rank) => view.peers.includes(rank)) : among;
  if (counts.includes(0))
    peers = peers.filter((rank) => counts[part.comm.views.get(rank)?.rank ?? view.peers.indexOf(rank)] !== 0);
  switch (flow) {
    case "none":
      return [];
    case "from-root":
      return among.includes(part.worldPeer) ? [part.worldPeer] : [];
    case "to-root":
      return part.worldPeer === view.owner || part.peer === ROOT_PEER ? peers : [];
    case "prefix":
      return among.filter((rank) => (part.comm.positions.get(rank) as number) < view.rank);
    case "neighbours":
      return [...new Set(sources.flatMap((source, slot) => (counts[slot] === 0 ? [] : view.peers[source])))].filter(
        (rank) => among.includes(rank),
      );
    default:
      return peers;
  }
}

function maskNeed(snapshot: Snapshot, { lane }: LaneState, call: Call): Need {
  const siblings = snapshot.lanesOf(rankOf(lane)).filter((other) => other.lane !== lane);
  const holders = siblings.filter(({ mask }) => mask === "held");
  const competing = holders.length > 0 ? holders : siblings.filter((other) => other.call?.awaited[0]?.collective);
  return { kind: "mask", call, operation: null, from: competing.map((other) => other.lane), any: true };
}

/** The lanes that could end the wait. A rank stands as its main thread. */
export function awaitedLanes({ lane, needs }: Wait): Lane[] {
  return [...new Set(needs.flatMap(({ from, any }) => (any ? from.filter((other) => other !== lane) : from)))];
}

/** "rank 1", "any rank", "ranks 1-3", "rank 0 / thread 1": what follows "waiting for". */
export function describeWait(wait: Wait): string {
  const { needs } = wait;
  const lanes = awaitedLanes(wait);
  if (needs[0].kind === "mask") return `the context-id mask${lanes.length > 0 ? ` of ${formatLanes(lanes)}` : ""}`;
  if (needs.every(({ operation }) => operation?.peer === ANY && !operation.comm.parent)) return "any rank";
  if (lanes.length === 0) return "itself";
  const isChoice = lanes.length > 1 && (needs.length === 1 ? needs[0].any : wait.any);
  return (isChoice ? "any of " : "") + formatLanes(lanes);
}

/** "rank 2", "any rank", or where the two differ "rank 0 of row (world rank 2)". */
export function describePeer({ peer, worldPeer, comm, lane }: Operation): string {
  if (peer === ANY) return "any rank";
  if (peer === NULL_PEER) return "PROC_NULL";
  if (peer === ROOT_PEER) return "ROOT";
  if (peer === worldPeer && !comm.remote) return formatRanks([peer]);
  return `${comm.remote ? "remote " : ""}rank ${peer} of ${communicatorName(comm, rankOf(lane))} (world rank ${worldPeer})`;
}

/** "to rank 1, tag 7", "from any rank, any tag, on row". */
export function describeEnvelope(operation: Operation): string {
  const { kind, comm, tag, peer, worldPeer } = operation;
  const namesComm = comm.id === 0 || (peer >= 0 && (peer !== worldPeer || comm.remote));
  const where = namesComm ? "" : `, on ${communicatorName(comm, rankOf(operation.lane))}`;
  const { data, meets, isTraffic } = KINDS[kind];
  const direction = data === "out" ? "to" : "from";
  if (meets !== "nobody")
    return `${direction} ${describePeer(operation)}, ${tag === ANY ? "any tag" : `tag ${tag}`}${where}`;
  return isTraffic
    ? `${direction} ${describePeer(operation)}${where}`
    : `${direction} ${communicatorName(comm, rankOf(operation.lane))}`;
}

/** "3 INT to rank 1, tag 7", "root 0 on COMM_WORLD". */
export function describeOperation(operation: Operation): string {
  const { type, count, arguments: given } = operation;
  if (operation.kind === "unknown") return "a request";
  if (!given)
    return `${type ? formatAmount(type, count) : KINDS[operation.kind].meets === "partner" ? "a message" : formatBytes(operation.bytes)} ${describeEnvelope(operation)}`;
  const root = given.root === undefined ? "" : `root ${operation.peer < 0 ? describePeer(operation) : operation.peer} `;
  return `${root}on ${communicatorName(operation.comm, rankOf(operation.lane))}`;
}
