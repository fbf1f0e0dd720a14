// The collectives that combine data. C gives them one count and one datatype; here the contribution sets both.
import type { Amounts } from "../../trace/events";
import type { Buffer, Slice } from "../buffers/buffer";
import { scratch, sum } from "../buffers/bytes";
import { overlapBetween } from "../buffers/footprint";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import type { CommState } from "../communicators/comm-state";
import { COUNT, integers } from "../core/arguments";
import { local, noteArguments, traced } from "../core/calls";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { traceHandle } from "../datatypes/type-state";
import { CollectiveBuffer } from "./collective-buffer";
import { type CollectivePlan, collective, isInPlace, type Planner, RECEIVE_BUFFER, SEND_BUFFER } from "./launch";
import { rolesIn } from "./movement";
import { type Op, opOf } from "./op";
import { reducerFor } from "./reducer";

function itemsOf(region: Region, count = region.count): string {
  return `${count} × ${region.type[STATE].label}`;
}

/** The start of a buffer that must hold `wanted`. Without a count of its own, it may be longer, as in C. */
function holding(given: unknown, name: string, access: "read" | "write", wanted: Region | number): Region {
  const region = regionOf(given, name, access);
  const count = typeof wanted === "number" ? wanted : countLike(region, name, wanted);
  if (region.count === count) return region;
  const message = `${name} holds ${itemsOf(region)}, but this reduction needs ${count}`;
  if (region.count < count) throw mpiError("MPI_ERR_BUFFER", message);
  if ((given as Slice).count !== undefined) throw mpiError("MPI_ERR_COUNT", message);
  return region.items(0, count);
}

/** How many of the region's items equal the model. */
function countLike(region: Region, name: string, model: Region): number {
  const [ours, theirs] = [region.map, model.map];
  if (ours.basics === theirs.basics) {
    if (ours.size === theirs.size && ours.elements === theirs.elements) return model.count;
    if (region.kind >= 0 && model.size % ours.size === 0) return model.size / ours.size;
  }
  const message = `${name} is of ${region.type[STATE].label}, but the reduction is of ${itemsOf(model)}`;
  throw mpiError("MPI_ERR_BUFFER", message, { help: "give both buffers of a reduction the same type." });
}

function amountsOf(region: Region, counts: readonly number[] = [region.count]): Amounts {
  return { types: [traceHandle(region.map)], counts };
}

/** The memory of a reduction whose result is as long as a contribution. */
interface ReductionMemory {
  send: CollectiveBuffer | null;
  recv: CollectiveBuffer | null;
  input?: Uint8Array;
  result?: Uint8Array;
}

function layOut(blocking: boolean, from: Region | null, to: Region | null, kept: boolean): ReductionMemory {
  const send = from && CollectiveBuffer.even(from);
  const recv = to && CollectiveBuffer.even(to);
  return { send, recv, input: send?.outgoing()[0], result: recv?.incoming(blocking, kept)[0] };
}

function resultOf(given: unknown, send: Region | null): Region {
  return send ? holding(given, RECEIVE_BUFFER, "write", send) : regionOf(given, RECEIVE_BUFFER, "write");
}

const NO_REDUCTION = { combine: (): void => {}, commutative: true, predefined: null };

export const reduce = collective(
  "reduce",
  (comm, blocking, sendBuffer: unknown, recvBuffer: unknown, op: Op, rootRank: number): CollectivePlan => {
    const operation = opOf(op);
    const { root, isRoot, isLeaf } = rolesIn(comm, rootRank);
    const inPlace = isRoot && isLeaf && isInPlace(comm, sendBuffer);
    const given = isLeaf && !inPlace ? regionOf(sendBuffer, SEND_BUFFER, "read") : null;
    const target = isRoot ? resultOf(recvBuffer, given) : null;
    const model = given ?? target;
    const reducer = model ? reducerFor(operation, model) : NO_REDUCTION;
    const { send, recv, input, result = null } = layOut(blocking, given, target, inPlace);
    const contribution = inPlace ? result : (input ?? null);
    return {
      collective: { kind: "reduce", root, send: contribution, recv: result, reducer },
      facts: {
        flow: "to-root",
        root,
        reduction: operation.common,
        inPlace: inPlace || undefined,
        send: inPlace ? recv?.amounts : undefined,
      },
      send,
      recv,
      sent: contribution && [contribution],
    };
  },
);

type Reduction = [send: unknown, recv: unknown, op: Op];

function reducingForAll(kind: "allreduce" | "scan" | "exscan"): Planner<Reduction> {
  return (comm, blocking, sendBuffer, recvBuffer, op) => {
    const operation = opOf(op);
    const inPlace = isInPlace(comm, sendBuffer);
    const given = inPlace ? null : regionOf(sendBuffer, SEND_BUFFER, "read");
    // Rank 0 gets nothing from an exclusive scan, so its receive buffer matters only as the input.
    const idle = kind === "exscan" && comm.context.rank === 0;
    const target = idle && given ? null : resultOf(recvBuffer, given);
    const model = given ?? (target as Region);
    const reducer = reducerFor(operation, model);
    const { send, recv, input, result } = layOut(blocking, idle ? model : given, idle ? null : target, inPlace);
    const contribution = input ?? (result as Uint8Array);
    const amounts = amountsOf(model);
    return {
      collective: { kind, send: contribution, recv: result ?? scratch(contribution.length), reducer },
      facts: {
        flow: kind === "allreduce" ? "all" : "prefix",
        reduction: operation.common,
        send: amounts,
        recv: amounts,
        inPlace: inPlace || undefined,
      },
      send,
      recv,
      sent: [contribution],
    };
  };
}

export const allreduce = collective("allreduce", reducingForAll("allreduce"));
export const scan = collective("scan", reducingForAll("scan"));
export const exscan = collective("exscan", reducingForAll("exscan"));

/** `whole` is this rank's contribution, of which rank `i` gets `counts[i]` items. */
function scatterReduced(
  comm: CommState,
  blocking: boolean,
  [sendBuffer, recvBuffer, op]: Reduction,
  whole: Region,
  counts: readonly number[],
): CollectivePlan {
  const operation = opOf(op);
  const inPlace = isInPlace(comm, sendBuffer);
  const share = whole.items(0, counts[comm.context.rank]);
  const recv = CollectiveBuffer.even(inPlace ? share : holding(recvBuffer, RECEIVE_BUFFER, "write", share));
  const reducer = reducerFor(operation, whole);
  const source = CollectiveBuffer.even(whole);
  const [input] = source.outgoing(inPlace);
  const blockBytes = counts.map((count) => count * whole.map.size);
  // Across an intercommunicator only the totals must agree, since each group cuts up the other's result its own way.
  const amounts = comm.isInter
    ? { send: amountsOf(whole), recv: amountsOf(whole) }
    : { send: amountsOf(whole, counts.every((count) => count === counts[0]) ? [counts[0]] : counts) };
  return {
    collective: { kind: "reduce-scatter", send: input, recv: recv.incoming(blocking)[0], blockBytes, reducer },
    facts: { flow: "all", reduction: operation.common, ...amounts, ...(inPlace && { inPlace }) },
    ...(inPlace ? { input: source } : { send: source }),
    recv,
    sent: [input],
  };
}

export const reduceScatterBlock = collective(
  "reduceScatterBlock",
  (comm, blocking, ...args: Reduction): CollectivePlan => {
    const { length } = comm.context.members;
    const whole = isInPlace(comm, args[0])
      ? regionOf(args[1], RECEIVE_BUFFER, "write", length)
      : regionOf(args[0], SEND_BUFFER, "read", length);
    return scatterReduced(comm, blocking, args, whole, new Array(length).fill(whole.count / length));
  },
);

export const reduceScatter = collective(
  "reduceScatter",
  (comm, blocking, send: unknown, recv: unknown, shares: unknown, op: Op): CollectivePlan => {
    const counts = integers(shares, "counts", COUNT, [comm.context.members.length, "rank"]);
    const whole = isInPlace(comm, send)
      ? holding(recv, RECEIVE_BUFFER, "write", sum(counts))
      : holding(send, SEND_BUFFER, "read", sum(counts));
    const plan = scatterReduced(comm, blocking, [send, recv, op], whole, counts);
    plan.facts.same = { counts };
    return plan;
  },
);

/** MPI_Reduce_local: combines `input` into `inout`, item by item, on this rank alone. */
export function reduceLocal(input: Buffer, inout: Buffer, op: Op): void {
  traced(local("reduceLocal", "MPI_Reduce_local"), () => {
    const operation = opOf(op);
    const lower = regionOf(input, "input", "read");
    const higher = holding(inout, "inout", "write", lower);
    if (overlapBetween([lower], [higher])) throw mpiError("MPI_ERR_BUFFER", "input and inout overlap");
    const reducer = reducerFor(operation, lower);
    noteArguments({ count: lower.count, type: lower.type[STATE].label, op: operation.name });
    const result = higher.packed();
    reducer.combine(lower.packed(), result);
    higher.unpack(result);
  });
}
