// The collectives that only move data.
import { NULL_PEER, ROOT_PEER } from "../../trace/events";
import { type Access, blocksOf, regionOf, typedBlocksOf } from "../buffers/resolve";
import type { CommState } from "../communicators/comm-state";
import type { Length } from "../core/arguments";
import { CollectiveBuffer } from "./collective-buffer";
import { type CollectivePlan, collective, isInPlace, type Planner, RECEIVE_BUFFER, SEND_BUFFER } from "./launch";

/** Reads the argument that has a block for each peer. */
export type Shape = (
  given: unknown,
  access: Access,
  blocks: Length,
  unused?: (block: number) => boolean,
) => CollectiveBuffer;

function nameOf(access: Access): string {
  return access === "read" ? SEND_BUFFER : RECEIVE_BUFFER;
}

export const EVEN: Shape = (given, access, [blocks]) =>
  CollectiveBuffer.even(regionOf(given, nameOf(access), access, blocks), blocks);
export const VARYING: Shape = (given, access, blocks, unused) =>
  CollectiveBuffer.uneven(blocksOf(given, nameOf(access), access, blocks, unused));
export const TYPED: Shape = (given, access, blocks, unused) =>
  CollectiveBuffer.uneven(typedBlocksOf(given, nameOf(access), access, blocks, unused));

export function single(given: unknown, access: Access, name = nameOf(access)): CollectiveBuffer {
  return CollectiveBuffer.even(regionOf(given, name, access));
}

function perPeer(comm: CommState): Length {
  return [comm.peers, comm.isInter ? "remote rank" : "rank"];
}

/** A rank's part in a rooted collective. An intracommunicator's root is a leaf too; some of an inter's are neither. */
export function rolesIn(comm: CommState, given: number): { root: number; isRoot: boolean; isLeaf: boolean } {
  const root = comm.root(given);
  const isRoot = comm.isInter ? root === ROOT_PEER : root === comm.context.rank;
  return { root, isRoot, isLeaf: root !== ROOT_PEER && root !== NULL_PEER };
}

export const barrier = collective("barrier", () => ({ collective: { kind: "barrier" }, facts: { flow: "all" } }));

export const bcast = collective("bcast", (comm, blocking, buffer: unknown, rootRank: number): CollectivePlan => {
  const { root, isRoot, isLeaf } = rolesIn(comm, rootRank);
  const send = isRoot ? single(buffer, "read", "the buffer") : null;
  const recv = isLeaf && !isRoot ? single(buffer, "write", "the buffer") : null;
  const sent = send?.outgoing();
  const data = (sent ?? recv?.incoming(blocking))?.[0] ?? null;
  return { collective: { kind: "bcast", root, data }, facts: { flow: "from-root", root }, send, recv, sent };
});

type Rooted = [send: unknown, recv: unknown, root: number];
type Unrooted = [send: unknown, recv: unknown];

function gathering(shape: Shape): Planner<Rooted> {
  return (comm, blocking, sendBuffer, recvBuffer, rootRank) => {
    const { root, isRoot, isLeaf } = rolesIn(comm, rootRank);
    const inPlace = isRoot && isLeaf && isInPlace(comm, sendBuffer);
    const send = isLeaf && !inPlace ? single(sendBuffer, "read") : null;
    const recv = isRoot ? shape(recvBuffer, "write", perPeer(comm)) : null;
    const blocks = recv?.incoming(blocking, inPlace) ?? null;
    const sent = blocks && inPlace ? [blocks[root]] : send?.outgoing();
    return {
      collective: { kind: "gather", root, send: sent?.[0] ?? null, recv: blocks },
      facts: { flow: "to-root", root, ...(inPlace && { inPlace, send: recv?.amountsOf(root) }) },
      send,
      recv,
      sent,
    };
  };
}

function scattering(shape: Shape): Planner<Rooted> {
  return (comm, blocking, sendBuffer, recvBuffer, rootRank) => {
    const { root, isRoot, isLeaf } = rolesIn(comm, rootRank);
    const inPlace = isRoot && isLeaf && isInPlace(comm, recvBuffer);
    const send = isRoot ? shape(sendBuffer, "read", perPeer(comm)) : null;
    const recv = isLeaf && !inPlace ? single(recvBuffer, "write") : null;
    const sent = send?.outgoing() ?? null;
    const block = sent && inPlace ? sent[root] : (recv?.incoming(blocking)[0] ?? null);
    return {
      collective: { kind: "scatter", root, send: sent, recv: block },
      facts: { flow: "from-root", root, ...(inPlace && { inPlace, recv: send?.amountsOf(root) }) },
      send,
      recv,
      sent,
    };
  };
}

function allGathering(shape: Shape): Planner<Unrooted> {
  return (comm, blocking, sendBuffer, recvBuffer) => {
    const { rank } = comm.context;
    const inPlace = isInPlace(comm, sendBuffer);
    const send = inPlace ? null : single(sendBuffer, "read");
    const recv = shape(recvBuffer, "write", perPeer(comm));
    const blocks = recv.incoming(blocking, inPlace);
    const sent = send?.outgoing() ?? [blocks[rank]];
    return {
      collective: { kind: "allgather", send: sent[0], recv: blocks },
      facts: { flow: "all", ...(inPlace && { inPlace, send: recv.amountsOf(rank) }) },
      send,
      recv,
      sent,
    };
  };
}

function exchanging(shape: Shape): Planner<Unrooted> {
  return (comm, blocking, sendBuffer, recvBuffer) => {
    const inPlace = isInPlace(comm, sendBuffer);
    const send = inPlace ? null : shape(sendBuffer, "read", perPeer(comm));
    const recv = shape(recvBuffer, "write", perPeer(comm));
    const sent = (send ?? recv).outgoing(inPlace);
    return {
      collective: { kind: "alltoall", uniform: shape === EVEN, send: sent, recv: recv.incoming(blocking) },
      facts: { flow: "all", ...(inPlace && { inPlace, send: recv.amounts }) },
      send,
      recv,
      sent,
    };
  };
}

export const gather = collective("gather", gathering(EVEN));
export const gatherv = collective("gatherv", gathering(VARYING));
export const scatter = collective("scatter", scattering(EVEN));
export const scatterv = collective("scatterv", scattering(VARYING));
export const allgather = collective("allgather", allGathering(EVEN));
export const allgatherv = collective("allgatherv", allGathering(VARYING));
export const alltoall = collective("alltoall", exchanging(EVEN));
export const alltoallv = collective("alltoallv", exchanging(VARYING));
export const alltoallw = collective("alltoallw", exchanging(TYPED));
