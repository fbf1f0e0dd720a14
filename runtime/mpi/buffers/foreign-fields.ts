// Any object with `data` passes for a slice. Its other fields are ignored, which is refused where they select elements.
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { isNearMiss } from "../core/spelling";
import type { Blocks, Slice } from "./buffer";

const SLICE_FORM = "a slice is { data, type, count, offset }";
const STRIDE_HELP = "describe strided elements with a datatype, as in MPI.DOUBLE.vector(count, 1, stride).commit().";

/** Whether it is a plain object with no fields but a slice's. */
export function hasOnlySliceFields(given: object): boolean {
  for (const key in given) if (key !== "data" && key !== "count" && key !== "type" && key !== "offset") return false;
  return Object.getPrototypeOf(given) === Object.prototype;
}

/** `elements` is the length of its `data`. */
export function checkForeignFields(given: Slice, elements: number, name: string): void {
  const fields = given as unknown as Record<string, unknown>;
  const { type, count, offset, counts } = given as Slice & Partial<Blocks>;
  const refuse = (field: string, instead: string): never => {
    throw mpiError("MPI_ERR_BUFFER", `${name} has the field \`${field}\`, which would be ignored`, {
      help: `${SLICE_FORM}; ${instead}`,
    });
  };
  const refuseUnless = (names: readonly string[], harmless: number, instead: string): void => {
    for (const field of names)
      if (typeof fields[field] === "number" && fields[field] !== harmless) refuse(field, instead);
  };

  const shape = numbersIn(fields.shape);
  if (type === undefined || type[STATE].predefined) {
    refuseUnless(["stride", "step"], 1, STRIDE_HELP);
    for (const field of ["stride", "strides"]) {
      const strides = numbersIn(fields[field]);
      if (strides && !isRowMajor(strides, shape)) refuse(field, STRIDE_HELP);
    }
  }
  if (offset === undefined)
    refuseUnless(["start", "begin", "first", "byteOffset"], 0, "say where it starts with `offset`.");
  if (count === undefined && counts === undefined) {
    const instead = "say how many items it has with `count`.";
    const rest = elements - (offset ?? 0);
    refuseUnless(["length", "len"], rest, instead);
    refuseUnless(["end", "stop"], elements, instead);
    if (shape && shape.reduce((product, size) => product * size, 1) !== rest) refuse("shape", instead);
  }
  for (const [field, value] of Object.entries(fields)) {
    const isType = typeof value === "object" && value !== null && STATE in value && "extent" in value;
    if (isType && type === undefined) refuse(field, "name the datatype `type`.");
    const meant = ["count", "offset"].find((known) => fields[known] === undefined && isNearMiss(field, known));
    if (meant && typeof value === "number") refuse(field, `write \`${meant}\`.`);
  }
}

function numbersIn(value: unknown): number[] | null {
  return Array.isArray(value) || ArrayBuffer.isView(value) ? Array.from(value as ArrayLike<number>) : null;
}

function isRowMajor(strides: readonly number[], shape: readonly number[] | null): boolean {
  let dense = 1;
  for (let axis = strides.length - 1; axis >= 0; axis--) {
    if (strides[axis] !== dense && shape?.[axis] !== 1) return false;
    dense *= shape?.[axis] ?? Number.NaN;
  }
  return true;
}
