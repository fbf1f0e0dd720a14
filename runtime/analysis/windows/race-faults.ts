// Words a race on a window, and names the synchronisation that is missing.
import { type Fault, type Party, partyOf } from "../fault";
import { describeCommunicator } from "../model/communicators";
import type { Model } from "../model/model";
import { type Extent, type Ranges, rangesOf, sortedRanges } from "../races/byte-ranges";
import { clocksOf } from "../races/clocks";
import type { RaceSide } from "../races/picture";
import { type Advice, describeSide, raceOf } from "../races/race-fault";
import { formatLane } from "../text";
import { bufferFault } from "./access-faults";
import { haveSameElements } from "./conflicts";
import { type Access, isLock } from "./state";
import { storeSite } from "./store-site";

/** The bytes that an access touches in its target's part, ascending. */
export function bytesOf({ extent }: Access): Ranges {
  return sortedRanges("type" in extent ? (rangesOf(extent) ?? []) : extent);
}

function nameOf({ kind, call }: Access): string {
  if (kind === "store") return "a store";
  return kind === "buffer" ? `the buffer of ${call.name}` : call.name;
}

export function raceFault(model: Model, earlier: Access, later: Access): Fault {
  if (earlier.kind === "buffer" && later.kind === "store") {
    const { epoch } = earlier.origin.incomplete.get(earlier.origin.window.parts[earlier.disp])?.[0] ?? earlier;
    return bufferFault({ ...earlier, epoch, fetches: earlier.writes }, later.call, false);
  }
  const { window, note, rank, worldRank } = later.target;
  const [first, second] = [earlier, later].map((access): RaceSide => {
    const { lane, call, writes } = access;
    return { lane, call, writes, name: nameOf(access), ranges: bytesOf(access) };
  });
  const owner = `rank ${rank}${rank === worldRank ? "" : ` (world rank ${worldRank})`}`;
  const scene = {
    comm: window.comm,
    memory: `${describeCommunicator(window.comm, worldRank)} on ${owner}`,
    bytes: note && note.flavor !== "dynamic" ? note.bytes : null,
    unit: note?.dispUnit ?? 1,
    sides: [first, second] as const,
  };
  return raceOf(scene, "displacement", adviceOn(model, earlier, later), (side) => {
    const access = side === first ? earlier : later;
    return access.kind === "store" ? storeParties(model, access, side) : [partyOf(side.call, describeSide(side))];
  });
}

function storeParties(model: Model, store: Access, side: RaceSide): Party[] {
  const { call, lane } = store;
  const site = storeSite(model, store);
  if (!site) return [partyOf(call, `a store before this call ${describeSide(side)}`)];
  const label = `${describeSide(side)} (the line is inferred)`;
  return [
    { lane, name: "store", site, label, call: null, timeNs: call.enterNs },
    partyOf(call, "the store is seen here"),
  ];
}

function adviceOn(model: Model, earlier: Access, later: Access): Advice {
  const pair = [earlier, later];
  const [local] = pair.filter(({ kind }) => kind === "store" || kind === "buffer");
  const { epoch } = earlier === local ? later : earlier;
  if (pair.every(({ kind }) => kind === "accumulate")) return atomicAdvice(earlier, later);
  const atomics = pair.some(({ kind }) => kind === "accumulate")
    ? " Only accumulate calls are atomic with each other: use {MPI_Get_accumulate} with NO_OP to read, and REPLACE to write."
    : "";
  if (epoch?.kind === "fence") {
    const other = local ? "move the store out of this epoch" : "use different displacements";
    return {
      note: `No {MPI_Win_fence} lies between the two, and within one epoch accesses have no order.${atomics}`,
      help: `call {MPI_Win_fence} between them on every rank, or ${local?.kind === "buffer" ? "use another buffer" : other}.`,
    };
  }
  if (epoch?.kind === "start") {
    return local
      ? {
          note: "From {MPI_Win_post} until {MPI_Win_wait} has returned, the origins may access the window at any moment.",
          help: "touch these bytes before {MPI_Win_post} or after {MPI_Win_wait}.",
        }
      : {
          note: `No {MPI_Win_wait} of the target lies between the two, and within one epoch accesses have no order.${atomics}`,
          help: "use different displacements, or an exposure epoch of its own for each of the two.",
        };
  }
  const clocks = clocksOf(model);
  const begun = { lane: earlier.lane, timeNs: earlier.call.enterNs };
  if (earlier.kind !== "store" && clocks.knows(later.lane, later.clock ?? [], begun)) {
    const where =
      earlier.lane === later.lane
        ? "between them"
        : `on ${formatLane(earlier.lane)} before the barrier, message or flag that lets the other go on`;
    const locally = earlier.releasedBy ? "; a local flush or a completed request only frees its buffer" : "";
    return {
      note: `The first has begun before the second, but only a flush or an unlock completes it at the target${locally}.`,
      help: `call {MPI_Win_flush} or {MPI_Win_unlock} ${where}.`,
    };
  }
  if (local && !local.epoch) {
    return {
      note: "The rank touches its own window without a lock, so the other rank's lock does not keep it out.",
      help: "lock the rank's own window too, one of the two locks being exclusive, or order them by a barrier after the unlock.",
    };
  }
  return {
    note: `${pair.every((access) => access.epoch && isLock(access.epoch)) ? "Shared locks do not exclude each other, and nothing else" : "Nothing"} orders the two.${atomics}`,
    help: "take an exclusive lock for the write, or complete the first with {MPI_Win_flush} and then tell the other rank.",
  };
}

function atomicAdvice(a: Access, b: Access): Advice {
  const order =
    a.epoch?.kind === "fence" ? "call {MPI_Win_fence} between them" : "complete one before the other begins";
  if (haveSameElements(a, b)) {
    const operations = [a, b].map(({ reduction }) => reduction).sort();
    return {
      note: `Accumulates of different ranks may meet only if they use one operation, but these use ${operations.join(" and ")}.`,
      help: `use one operation, or ${order}.`,
    };
  }
  const types = [a, b].map(({ extent }) => (extent as Extent).type.basic ?? "pairs").sort();
  const problem =
    types[0] === types[1] ? "their elements are not aligned with each other" : `these use ${types.join(" and ")}`;
  return {
    note: `Accumulates are atomic only for whole elements of one type, but ${problem}.`,
    help: `use one type and the same element boundaries, or ${order}.`,
  };
}
