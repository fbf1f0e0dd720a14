// The calls that make windows.
import type { WindowNote } from "../../trace/windows";
import { Epochs } from "../../trace/windows-epochs";
import type { Data } from "../buffers/buffer";
import { bytesOf, elementBytes, isData, NO_BYTES } from "../buffers/bytes";
import { badArgument, between, integer, MAX_INT } from "../core/arguments";
import { communicating } from "../core/calls";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { Endpoint, windowEngine } from "./endpoint";
import { OwnComm, tracedOnParent } from "./own-comm";
import { excuseWrite, StoreWatch } from "./store-watch";
import { type Part, type WinParts, WinState } from "./win-state";

const CREATE = communicating("create", "MPI_Win_create");
const ALLOCATE = communicating("allocate", "MPI_Win_allocate");
const ALLOCATE_SHARED = communicating("allocateShared", "MPI_Win_allocate_shared");
const SIZE = between(0, Number.MAX_SAFE_INTEGER, "MPI_ERR_SIZE");

/** A class of typed array, such as Float64Array. */
export interface ArrayClass<T> {
  new (length: number): T;
  readonly BYTES_PER_ELEMENT: number;
}

type ViewClass = new (buffer: ArrayBufferLike, byteOffset: number, length: number) => Data;

export function create(data: unknown, comm: unknown, dispUnit: unknown): WinState {
  return tracedOnParent(CREATE, comm, (parent) => {
    if (data !== null && data !== undefined && !isData(data)) {
      const expectation = "it must be a typed array, a DataView, an ArrayBuffer or null";
      throw badArgument("MPI_ERR_BUFFER", "data", data, expectation, "to expose a part of an array, pass a subarray.");
    }
    const unit = integer(dispUnit ?? (data ? elementBytes(data) : 1), "dispUnit", between(1, MAX_INT, "MPI_ERR_DISP"));
    return expose(new OwnComm(parent, CREATE), "create", data ?? null, unit, null);
  });
}

export function allocate(array: unknown, length: unknown, comm: unknown): WinState {
  return tracedOnParent(ALLOCATE, comm, (parent) => {
    const Class = classOf(array);
    const count = integer(length, "length", SIZE);
    const data = withMemory(count * Class.BYTES_PER_ELEMENT, () => new Class(count));
    return expose(new OwnComm(parent, ALLOCATE), "allocate", data, Class.BYTES_PER_ELEMENT, null);
  });
}

export function allocateShared(array: unknown, length: unknown, comm: unknown): WinState {
  return tracedOnParent(ALLOCATE_SHARED, comm, (parent) => {
    const Class = classOf(array);
    const unit = Class.BYTES_PER_ELEMENT;
    const bytes = integer(length, "length", SIZE) * unit;
    const own = new OwnComm(parent, ALLOCATE_SHARED);
    // Math.random is seeded, and would give two jobs the same name.
    const all = own.allgather([bytes, unit, ...crypto.getRandomValues(new Uint32Array(2))]);
    // The parts follow one another, as the standard has it, except where one must be aligned for its elements.
    let end = 0;
    const starts = all.map(([size, alignment]) => {
      const start = Math.ceil(end / alignment) * alignment;
      end = start + size;
      return start;
    });
    const name = `rankscope-${all[0][2]}-${all[0][3]}`;
    const segment = withMemory(end, () => windowEngine().share(name, end, own.rank === 0, () => own.barrier()));
    const { buffer, byteOffset } = segment.bytes;
    const data = all.map(([size], rank) => {
      const start = Math.ceil(starts[rank] / unit) * unit;
      return new (Class as unknown as ViewClass)(
        buffer,
        byteOffset + start,
        Math.floor((starts[rank] + size - start) / unit),
      );
    });
    return expose(own, "shared", data[own.rank], unit, { data, release: segment.release });
  });
}

function classOf(array: unknown): ArrayClass<Data> {
  if (typeof array === "function" && "BYTES_PER_ELEMENT" in array) return array as unknown as ArrayClass<Data>;
  const help = isData(array) ? "to expose an array that exists, use Win.create." : undefined;
  throw badArgument("MPI_ERR_ARG", "array", array, "it must be a class of typed array, such as Float64Array", help);
}

function withMemory<T>(bytes: number, make: () => T): T {
  try {
    return make();
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    throw mpiError("MPI_ERR_NO_MEM", `there is no room for a window of ${bytes} bytes`);
  }
}

function expose(
  comm: OwnComm,
  flavor: WindowNote["flavor"],
  data: Data | null,
  dispUnit: number,
  shared: WinParts["shared"],
): WinState {
  const { handle } = comm.state;
  const memory = data ? bytesOf(data) : NO_BYTES;
  const watched = memory.length === 0 || StoreWatch.canWatch(memory);
  comm.record("window");
  run.recorder.note({ kind: "window", handle, flavor, bytes: memory.length, dispUnit, watched, locksAtOnce: true });
  const watch = data && watched && memory.length > 0 ? new StoreWatch(handle, memory, elementBytes(data)) : null;
  const endpoint = new Endpoint(comm.state, memory, (start, length) => excuseWrite(memory, start, length));
  const parts = comm.allgather([memory.length, dispUnit]).map(([bytes, unit]): Part => ({ bytes, dispUnit: unit }));
  return new WinState({ comm, data, memory, parts, endpoint, epochs: new Epochs(comm.members), watch, shared });
}
