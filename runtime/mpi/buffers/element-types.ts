// A datatype that is laid over a typed array must be made of the array's own elements.
import { basicHandle } from "../../trace/basic-types";
import { show } from "../core/arguments";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import type { Datatype } from "../datatypes/datatype";
import * as types from "../datatypes/predefined";
import { type TypeMap, walkBasics } from "../datatypes/type-map";
import type { Data } from "./buffer";
import type { Region } from "./region";

const ELEMENT_TYPES = new Map<string | undefined, Datatype>([
  ["Int8Array", types.CHAR],
  ["Int16Array", types.SHORT],
  ["Uint16Array", types.UNSIGNED_SHORT],
  ["Int32Array", types.INT],
  ["Uint32Array", types.UNSIGNED],
  ["BigInt64Array", types.LONG],
  ["BigUint64Array", types.UNSIGNED_LONG],
  ["Float32Array", types.FLOAT],
  ["Float64Array", types.DOUBLE],
]);

/** A complex number is a pair of elements in an array of reals. */
const COMPLEX_OVER = new Map([
  [types.FLOAT, 1 << basicHandle("C_FLOAT_COMPLEX")],
  [types.DOUBLE, 1 << basicHandle("C_DOUBLE_COMPLEX")],
]);
/** An address says nothing of a type, so plain bytes may be taken from any array. */
const UNTYPED = (1 << basicHandle("BYTE")) | (1 << basicHandle("PACKED"));

const HELP = "use an array of the type's elements, or raw storage (a DataView or Uint8Array), which takes any type.";

/** BYTE for raw storage. */
export function elementTypeOf(data: Data): Datatype {
  return ELEMENT_TYPES.get((data as Uint8Array)[Symbol.toStringTag]) ?? types.BYTE;
}

function fits({ basics }: TypeMap, data: Data): boolean {
  const element = elementTypeOf(data);
  const allowed = element[STATE].map.basics | (COMPLEX_OVER.get(element) ?? 0);
  return element === types.BYTE || (basics & ~allowed) === 0;
}

function described(data: Data): string {
  return `${show(data)}, whose elements are ${elementTypeOf(data)[STATE].label}`;
}

export function checkElements(data: Data, type: Datatype, name: string): void {
  if (fits(type[STATE].map, data)) return;
  throw mpiError("MPI_ERR_BUFFER", `${name} is ${described(data)}, but its type is ${type[STATE].label}`, {
    help: HELP,
  });
}

/** For a region from BOTTOM: each part must fit one of the arrays whose address was taken and that hold it. */
export function checkAddressedElements({ map, start, count, type }: Region, name: string): void {
  walkBasics(map, start, count, (basic, address, length) => {
    const { base, views } = run.addresses.locate(address, length);
    if ((basic.basics & UNTYPED) !== 0) return;
    let misfit: Data | null = null;
    for (const view of views.values()) {
      const offset = address - base - (ArrayBuffer.isView(view) ? view.byteOffset : 0);
      if (offset < 0 || offset >= view.byteLength) continue;
      if (fits(basic, view)) return;
      misfit = view;
    }
    if (!misfit) return;
    const { createdBy } = type[STATE];
    throw mpiError("MPI_ERR_BUFFER", `${name}'s type lays ${basic.description} over ${described(misfit)}`, {
      related: createdBy ? [createdBy] : [],
      help: HELP,
    });
  });
}
