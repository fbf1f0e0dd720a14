// The findings on files.
import { type Fault, partyOf } from "../fault";
import { formatAmount } from "../model/datatypes";
import type { Model } from "../model/model";
import { firstDifference } from "../model/signature";
import type { Call, Datatype } from "../model/types";
import { type Ranges, rangesOf, sortedRanges } from "../races/byte-ranges";
import { clocksOf } from "../races/clocks";
import type { RaceSide } from "../races/picture";
import { type Advice, raceOf } from "../races/race-fault";
import { baseName, formatLane } from "../text";
import type { FileAccess, OpenFile } from "./state";

/** The bytes of the file that an access touches, ascending. */
export function bytesOf({ extent }: FileAccess): Ranges {
  return sortedRanges((extent && rangesOf(extent)) ?? []);
}

export function fileRaceFault(model: Model, earlier: FileAccess, later: FileAccess): Fault {
  const [first, second] = [earlier, later].map((access): RaceSide => {
    const { lane, call, writes } = access;
    return { lane, call, writes, name: call.name, ranges: bytesOf(access) };
  });
  const { view, path } = later.file;
  const scene = { comm: view.comm, memory: `the file ${baseName(path)}`, bytes: null, unit: later.etype.size };
  return raceOf({ ...scene, sides: [first, second] }, null, adviceOn(model, earlier, later));
}

const SYNC_BARRIER_SYNC = "call {MPI_File_sync}, {MPI_Barrier} and {MPI_File_sync} again between them, on every rank";

function adviceOn(model: Model, earlier: FileAccess, later: FileAccess): Advice {
  const clocks = clocksOf(model);
  const knows = (point: FileAccess["done"]): boolean => clocks.knows(later.lane, clocks.of(later.lane), point);
  if (earlier.file === later.file) {
    return {
      note: "The first is not complete when the second begins, and accesses that are under way together have no order.",
      help: "wait for the first request before the second access.",
    };
  }
  const isOneOpen = earlier.file.view.comm === later.file.view.comm;
  const help = isOneOpen
    ? `${SYNC_BARRIER_SYNC}; or call {MPI_File_set_atomicity} after the open, and keep only the barrier.`
    : "close or sync the writer's handle, then call {MPI_Barrier}, and only then open or sync the other handle.";
  if (earlier.writes && knows(earlier.sync?.point ?? null)) {
    return {
      note: `The write is synced in time, but ${formatLane(later.lane)} does not sync its handle after that.`,
      help,
    };
  }
  if (earlier.writes && knows(earlier.done)) {
    return {
      note: "The write comes first, but may still be in a cache: a barrier or a message alone does not hand it over.",
      help,
    };
  }
  const note = "Nothing orders the two. A collective call on a file, even {MPI_File_sync}, is no barrier.";
  if (!(earlier.writes && later.writes)) return { note, help };
  return {
    note,
    help: `give each rank an offset or a view of its own, or ${isOneOpen ? `${SYNC_BARRIER_SYNC}.` : help}`,
  };
}

/** Two ranks have opened different files in one call. */
export function pathFault(...files: OpenFile[]): Fault {
  return {
    rule: "collective-mismatch",
    message: "ranks pass different files to one MPI_File_open",
    parties: files.map(({ synced, path }) => partyOf(synced.call, `opens \`${baseName(path)}\``)),
    notes: ["All ranks of the communicator open one file together."],
    help: "pass the same path on every rank, or open a file for each rank on COMM_SELF.",
  };
}

/** `call` needs all of its file's requests to be complete. */
export function pendingFault(pending: FileAccess, call: Call): Fault {
  return {
    rule: "request-leak",
    message: `${call.name} is called while the request of ${pending.call.name} is not complete`,
    parties: [partyOf(pending.call, "starts the request"), partyOf(call, "needs it to be complete")],
    notes: ["Every request on a file must be complete before the file is synced or closed, or its view is changed."],
    help: "wait for the request first.",
  };
}

/** Data must have the types of the view's etype. Bytes go with any. */
export function etypeFault({ states }: OpenFile, call: Call, type: Datatype, count: number): Fault | null {
  const { etype } = states[states.length - 1];
  if (etype.basic === "BYTE" || type.basic === "BYTE") return null;
  const difference = firstDifference(type, count, etype, -1);
  if (!difference) return null;
  return {
    rule: "type-mismatch",
    message: `${call.name} moves ${difference.sent}, but the view's etype has ${difference.expected} there`,
    parties: [partyOf(call, `${formatAmount(type, count)}, in a view of ${etype.description}`)],
    notes: ["The data of a read or a write must consist of the etype that {MPI_File_set_view} has named."],
    help: "give {MPI_File_set_view} the type of the data as its etype, or BYTE for data of several types.",
  };
}
