// The collectives that move or combine data.
import { neighboursOf } from "../../analysis/model/communicators";
import {
  type Amounts,
  type BufferAddress,
  type CollectiveNote,
  type Flow,
  NULL_PEER,
  ROOT_PEER,
} from "../../trace/events";
import { BYTE_TYPE, typeOf } from "./datatypes";
import type { Call, Comm, Datatype, RankState } from "./rank-state";
import type { Fields } from "./records";
import { startOperation } from "./requests";

export type Facts = Omit<CollectiveNote, "kind" | "op" | "comm" | "blocking" | "bytes"> & { bytes?: number };

export function recordCollective(state: RankState, comm: Comm, op: number, blocking: boolean, facts: Facts): void {
  const { lane, timeNs } = state;
  state.events.push({ kind: "collective", lane, timeNs, op, comm: comm.id, blocking, bytes: 0, ...facts });
}

/** One buffer of a collective. Lists of length 1 hold for all of its `blocks`. */
interface Side {
  address: number;
  types: Datatype[];
  counts: number[];
  blocks: number;
  byteDispls?: number[];
}

/** This rank's part. `send` and `recv` are its significant buffers. */
interface Part {
  facts: Facts;
  send?: Side;
  recv?: Side;
}

export function flowOf(base: string): Flow {
  if (base === "Bcast" || base.startsWith("Scatter")) return "from-root";
  if (base === "Reduce" || base.startsWith("Gather")) return "to-root";
  if (base === "Scan" || base === "Exscan") return "prefix";
  return base.startsWith("Neighbor") ? "neighbours" : "all";
}

/** The facts that do not depend on the data. */
export function outlineOf(state: RankState, comm: Comm, base: string, { root, reduction }: Partial<Fields>): Facts {
  const facts: Facts = { flow: flowOf(base) };
  if (root !== undefined) facts.root = state.peer(root);
  if (reduction !== undefined) facts.reduction = state.reductionName(reduction);
  if (facts.flow !== "neighbours") return facts;
  if (!comm.topology && comm.rank >= 0) state.invalid("invalid-argument", "the communicator has no topology");
  const { sources, destinations } = neighboursOf({ topology: comm.topology ?? null, rank: comm.rank });
  return { ...facts, sources, destinations };
}

export function decodeCollective(state: RankState, call: Call, base: string): void {
  const comm = call.comm as Comm;
  const { facts, send, recv } = partOf(state, comm, base, call.fields);
  facts.send ??= send && amountsOf(send);
  facts.recv ??= recv && amountsOf(recv);
  facts.bytes ??= send ? bytesOf(send) : 0;
  if (call.known?.form === "persistent") {
    // The libraries do not synchronise here.
    const same = facts.root === undefined || comm.remote ? undefined : { root: facts.root };
    recordCollective(state, comm, call.op, true, { flow: "none", reduction: facts.reduction, same });
    facts.persistent = { call: call.name.replace(/^MPIX/, "MPI"), index: comm.persistents++ };
  } else if (call.fields.preview?.length) facts.preview = call.fields.preview;

  startOperation(state, call, false, (op, blocking) => {
    recordCollective(state, comm, op, blocking, facts);
    const lone = !(send && recv) && (send ?? recv)?.address !== 0;
    if (lone && ((blocking && state.requests.size === 0) || !(send ?? recv))) return;
    state.events.push({
      kind: "buffers",
      lane: state.lane,
      timeNs: state.timeNs,
      op,
      send: addressOf(send),
      recv: addressOf(recv),
    });
  });
}

function amountsOf({ types, counts }: Side, block?: number): Amounts {
  const ids = types.map(({ id }) => id);
  if (block === undefined) return { types: ids, counts };
  return { types: [ids[block] ?? ids[0]], counts: [counts[block] ?? counts[0]] };
}

function bytesOf({ types, counts, blocks }: Side, block?: number): number {
  const of = (i: number): number => Math.max(0, (counts[i] ?? counts[0]) * (types[i] ?? types[0]).size);
  if (block !== undefined) return of(block);
  if (counts.length === 1) return blocks * of(0);
  return counts.reduce((sum, _, i) => sum + of(i), 0);
}

function addressOf(side: Side | undefined): BufferAddress | undefined {
  return side && { address: side.address, byteDispls: side.byteDispls };
}

function sideOf(state: RankState, fields: Fields, which: "send" | "recv", blocks: number): Side {
  const address = fields[`${which}buf`];
  const given = fields[`${which}counts`];
  if (given === undefined) {
    return { address, types: [typeOf(state, fields[`${which}type`])], counts: [fields[`${which}count`]], blocks };
  }
  const counts = state.listOf(given, `${which === "send" ? "send" : "receive"} counts`);
  const displs = state.listOf(fields[`${which}displs`], "displacements");
  const handles = fields[`${which}types`];
  if (!counts?.length || !displs || handles === null) return { address, types: [BYTE_TYPE], counts: [0], blocks };
  // Programs leave the types of empty blocks unset, and libraries let them.
  const types = handles?.map((handle, i) => (counts[i] === 0 ? BYTE_TYPE : typeOf(state, handle))) ?? [
    typeOf(state, fields[`${which}type`]),
  ];
  return {
    address,
    types,
    counts,
    blocks,
    byteDispls: handles ? displs : displs.map((displ) => displ * types[0].extent),
  };
}

function partOf(state: RankState, comm: Comm, base: string, fields: Fields): Part {
  const facts = outlineOf(state, comm, base, fields);
  if (base === "Barrier") return { facts };
  const { root } = facts;
  const peers = (comm.remote ?? comm.members).length;
  const isRoot = root !== undefined && (comm.remote ? root === ROOT_PEER : root === comm.rank);
  const isLeaf = root !== ROOT_PEER && root !== NULL_PEER;
  const { IN_PLACE } = state.constants;
  const inPlace = (base.startsWith("Scatter") ? fields.recvbuf : fields.sendbuf) === IN_PLACE && isLeaf;
  if (inPlace && (comm.remote || facts.flow === "neighbours" || (root !== undefined && !isRoot))) {
    state.invalid(
      "invalid-buffer",
      root === undefined || comm.remote ? "MPI_IN_PLACE has no meaning here" : "only the root may pass MPI_IN_PLACE",
    );
  } else if (inPlace) facts.inPlace = true;

  const part =
    fields.type === undefined
      ? movementOf(state, comm, base, fields, facts, { peers, isRoot, isLeaf, inPlace })
      : reductionOf(state, comm, base, fields, facts, { peers, isRoot, isLeaf, inPlace });
  if (part.send?.address === IN_PLACE || part.recv?.address === IN_PLACE) {
    state.invalid("invalid-buffer", "MPI_IN_PLACE stands for the wrong one of the two buffers");
  }
  return part;
}

interface Role {
  peers: number;
  isRoot: boolean;
  /** It takes part as a rank that is not the root does. */
  isLeaf: boolean;
  inPlace: boolean;
}

function movementOf(state: RankState, comm: Comm, base: string, fields: Fields, facts: Facts, role: Role): Part {
  const { peers, isRoot, isLeaf, inPlace } = role;
  if (facts.flow === "from-root") {
    const send = isRoot ? sideOf(state, fields, "send", peers) : undefined;
    if (inPlace && send) facts.recv = amountsOf(send, comm.rank);
    return { facts, send, recv: isLeaf && !inPlace ? sideOf(state, fields, "recv", 1) : undefined };
  }
  const toEach = /alltoall/i.test(base);
  const receives = facts.flow !== "to-root" || isRoot;
  const recv = receives ? sideOf(state, fields, "recv", facts.sources?.length ?? peers) : undefined;
  if (inPlace && recv) {
    const block = toEach ? undefined : comm.rank;
    facts.send = amountsOf(recv, block);
    facts.bytes = bytesOf(recv, block);
  }
  const blocks = toEach ? (facts.destinations?.length ?? peers) : 1;
  return { facts, send: isLeaf && !inPlace ? sideOf(state, fields, "send", blocks) : undefined, recv };
}

/** Also for MPI_Bcast, which has one count and one type too. */
function reductionOf(state: RankState, comm: Comm, base: string, fields: Fields, facts: Facts, role: Role): Part {
  const { isRoot, isLeaf, inPlace } = role;
  const types = [typeOf(state, fields.type)];
  const at = (address: number, counts = [fields.count], blocks = 1): Side => ({ address, types, counts, blocks });
  if (base === "Bcast")
    return isRoot ? { facts, send: at(fields.buf) } : { facts, recv: isLeaf ? at(fields.buf) : undefined };
  if (base.startsWith("Reduce_scatter")) {
    const { length } = comm.members;
    const given = base === "Reduce_scatter" ? (state.listOf(fields.counts, "receive counts") ?? []) : [fields.count];
    const counts = given.length > 0 ? given : [0];
    const whole = at(inPlace ? fields.recvbuf : fields.sendbuf, counts, length);
    const total = counts.length === 1 ? counts[0] * length : counts.reduce((sum, count) => sum + count, 0);
    if (base === "Reduce_scatter") facts.same = { counts };
    facts.bytes = bytesOf(whole);
    // Across an intercommunicator only the totals must agree.
    if (comm.remote) return { facts: { ...facts, send: amountsOf(at(0, [total])), recv: amountsOf(at(0, [total])) } };
    facts.send = amountsOf(counts.every((count) => count === counts[0]) ? at(0, [counts[0]]) : whole);
    return { facts, send: inPlace ? undefined : whole, recv: at(fields.recvbuf, [counts[comm.rank] ?? counts[0]]) };
  }
  const amounts = amountsOf(at(0));
  if (isLeaf) [facts.send, facts.bytes] = [amounts, bytesOf(at(0))];
  if (base !== "Reduce" || isRoot) facts.recv = amounts;
  // Rank 0 gets nothing from an exclusive scan.
  const receives = facts.recv && !(base === "Exscan" && comm.rank === 0 && !inPlace);
  return {
    facts,
    send: isLeaf && !inPlace ? at(fields.sendbuf) : undefined,
    recv: receives ? at(fields.recvbuf) : undefined,
  };
}
