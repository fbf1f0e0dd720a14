import type { BasicName } from "../../trace/basic-types";
import { STATE } from "../core/described";
import { Datatype, PREDEFINED_TYPES } from "./datatype";
import { basicMap, blocksMap, type TypeMap } from "./type-map";
import { TypeState } from "./type-state";

function predefine(name: string, map: TypeMap): Datatype {
  map.description = name;
  const state = new TypeState(map, name, null);
  const type = new Datatype(state);
  PREDEFINED_TYPES.set(name, type);
  return type;
}

function basic(name: BasicName): Datatype {
  return predefine(name, basicMap(name));
}

function withIndex(name: string, value: Datatype): Datatype {
  const { map } = value[STATE];
  return predefine(name, blocksMap([0, Math.max(4, map.size)], [1], [map, INT[STATE].map], true));
}

/** MPI_BYTE: a byte with no meaning, the default for raw storage. It takes only the bitwise operations. */
export const BYTE: Datatype = basic("BYTE");
/** MPI_PACKED: bytes written by `pack`. It matches any type. */
export const PACKED: Datatype = basic("PACKED");
/** MPI_CHAR: an element of an Int8Array. It reduces as a signed integer. */
export const CHAR: Datatype = basic("CHAR");
/** MPI_UNSIGNED_CHAR: an element of a Uint8Array, as a number. */
export const UNSIGNED_CHAR: Datatype = basic("UNSIGNED_CHAR");
/** MPI_SHORT: an element of an Int16Array. */
export const SHORT: Datatype = basic("SHORT");
/** MPI_UNSIGNED_SHORT: an element of a Uint16Array. */
export const UNSIGNED_SHORT: Datatype = basic("UNSIGNED_SHORT");
/** MPI_INT: an element of an Int32Array. */
export const INT: Datatype = basic("INT");
/** MPI_UNSIGNED: an element of a Uint32Array. */
export const UNSIGNED: Datatype = basic("UNSIGNED");
/** MPI_LONG: an element of a BigInt64Array. */
export const LONG: Datatype = basic("LONG");
/** MPI_UNSIGNED_LONG: an element of a BigUint64Array. */
export const UNSIGNED_LONG: Datatype = basic("UNSIGNED_LONG");
/** MPI_FLOAT: an element of a Float32Array. */
export const FLOAT: Datatype = basic("FLOAT");
/** MPI_DOUBLE: an element of a Float64Array. */
export const DOUBLE: Datatype = basic("DOUBLE");
/** MPI_C_BOOL: an element of a Uint8Array, as 0 or 1. It takes the logical operations. */
export const C_BOOL: Datatype = basic("C_BOOL");
/** MPI_C_FLOAT_COMPLEX: two elements of a Float32Array, the real part first. It takes SUM and PROD. */
export const C_FLOAT_COMPLEX: Datatype = basic("C_FLOAT_COMPLEX");
/** MPI_C_DOUBLE_COMPLEX: two elements of a Float64Array, the real part first. It takes SUM and PROD. */
export const C_DOUBLE_COMPLEX: Datatype = basic("C_DOUBLE_COMPLEX");
/** MPI_2INT: a value and an index, as two elements of an Int32Array. For MINLOC and MAXLOC. */
export const TWO_INT: Datatype = withIndex("TWO_INT", INT);
/** MPI_FLOAT_INT: a float at byte 0 and an int at byte 4 of raw storage. For MINLOC and MAXLOC. */
export const FLOAT_INT: Datatype = withIndex("FLOAT_INT", FLOAT);
/** MPI_DOUBLE_INT: a double at byte 0 and an int at byte 8 of raw storage, 16 bytes apart. For MINLOC and MAXLOC. */
export const DOUBLE_INT: Datatype = withIndex("DOUBLE_INT", DOUBLE);
/** MPI_LONG_INT: a 64-bit integer at byte 0 and an int at byte 8 of raw storage, 16 bytes apart. For MINLOC and MAXLOC. */
export const LONG_INT: Datatype = withIndex("LONG_INT", LONG);
/** MPI_SHORT_INT: a short at byte 0 and an int at byte 4 of raw storage. For MINLOC and MAXLOC. */
export const SHORT_INT: Datatype = withIndex("SHORT_INT", SHORT);

/** The predefined types outlive a run, but their names and their places in its trace do not. */
export function resetPredefinedTypes(): void {
  for (const { [STATE]: state } of PREDEFINED_TYPES.values()) {
    state.name = state.predefined === "TWO_INT" ? "MPI_2INT" : `MPI_${state.predefined}`;
    if (state.map.layout) state.map.handle = -1;
  }
}
