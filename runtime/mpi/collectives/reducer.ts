// An operation, bound to a datatype, as the engine applies it to packed bytes.
import type { Reducer } from "../../engine/collective";
import { BASIC_GROUPS, type BasicName } from "../../trace/basic-types";
import { groupsReducedBy } from "../../trace/rules/reductions";
import type { Data } from "../buffers/buffer";
import { elementBytes } from "../buffers/bytes";
import { Region } from "../buffers/region";
import { STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import type { TypeState } from "../datatypes/type-state";
import { type Combine, KERNELS } from "./kernels";
import type { OpState, UserFunction } from "./op";

/** `contribution` gives the datatype, and the class of array that a user's function gets. */
export function reducerFor({ predefined, name, user, commutative }: OpState, contribution: Region): Reducer {
  if (user) return { combine: userCombine(user, contribution), commutative, predefined: null };
  const type = contribution.type[STATE];
  if (!type.primitive || !isDefinedOn(name, type.primitive)) throw undefinedOn(predefined as string, type);
  const combine = KERNELS[type.primitive][predefined as string];
  const isBasic = type.primitive in BASIC_GROUPS;
  return { combine, commutative, predefined: isBasic ? { op: name, type: type.primitive as BasicName } : null };
}

/** `type` names a predefined datatype: a basic one, or else a pair. */
export function isDefinedOn(operation: string, type: string): boolean {
  return groupsReducedBy(operation)?.includes(BASIC_GROUPS[type as BasicName] ?? "pair") ?? false;
}

function undefinedOn(op: string, { primitive, label }: TypeState): MPIError {
  const allowed = Object.keys(KERNELS).filter((type) => isDefinedOn(`MPI_${op}`, type));
  let help = `${op} takes ${allowed.join(", ")}.`;
  if (primitive === null) {
    help = "predefined operations take only predefined datatypes; make one for this type with MPI.Op.create.";
  } else if (primitive === "BYTE" && allowed.includes("UNSIGNED_CHAR")) {
    help = "a Uint8Array is raw bytes by default; pass { data, type: MPI.UNSIGNED_CHAR } to reduce it as numbers.";
  }
  const hint = primitive === "BYTE" && allowed.includes("UNSIGNED_CHAR") ? ", though it is for UNSIGNED_CHAR" : "";
  return mpiError("MPI_ERR_OP", `${op} is not defined for ${label}${hint}`, { rule: "invalid-argument", help });
}

/** Runs the user's part of a reduction, in which calls cannot communicate. */
export function whileReducing<T>(body: () => T): T {
  const outer = run.reducing;
  run.reducing = true;
  try {
    return body();
  } finally {
    run.reducing = outer;
  }
}

function userCombine(user: UserFunction, { data, type, map }: Region): Combine {
  if (data === null) {
    const help = "a reduction function gets arrays like the one that the rank contributes, so pass an array.";
    throw mpiError("MPI_ERR_BUFFER", "a user's operation cannot reduce a buffer at BOTTOM", { help });
  }
  const unit = elementBytes(data);
  // The arrays are the function's own and start at 0, so that it can use their `buffer` too.
  const layOut = (packed: Uint8Array, count: number): Region => {
    const across = (count - 1) * map.extent;
    const start = Math.ceil(Math.max(0, -map.trueLb - Math.min(0, across)) / unit) * unit;
    const end = start + Math.max(0, across) + Math.max(map.trueLb + map.trueExtent, map.extent);
    const Memory = data instanceof SharedArrayBuffer ? SharedArrayBuffer : ArrayBuffer;
    const storage = new Uint8Array<ArrayBufferLike>(new Memory(Math.ceil(end / unit) * unit));
    const region = new Region(sameClass(data, storage.buffer), storage, start, type, count);
    region.unpack(packed);
    return region;
  };
  return (input, inout) => {
    if (inout.length === 0) return;
    const count = inout.length / map.size;
    const [lower, higher] = [layOut(input, count), layOut(inout, count)];
    whileReducing(() => user(lower.data as Data, higher.data as Data, count, type));
    higher.packInto(inout);
  };
}

function sameClass(model: Data, buffer: ArrayBufferLike): Data {
  if (Buffer.isBuffer(model)) return Buffer.from(buffer);
  if (ArrayBuffer.isView(model)) return new (model.constructor as new (buffer: ArrayBufferLike) => Data)(buffer);
  return buffer;
}
