// The type maps of the datatypes that are made of one other.
import { COUNT, integer, integers, WHOLE } from "../core/arguments";
import { listed } from "../core/described";
import { darrayMap, subarrayMap } from "./arrays";
import type { Construction } from "./contents";
import { blocksMap, resizedMap, stridedMap, type TypeMap } from "./type-map";

type UncheckedOf<T> = { [Key in keyof T]: Key extends "combiner" ? Exclude<T[Key], "struct"> : unknown };
/** A constructor's arguments as the program has passed them. */
export type Unchecked = UncheckedOf<Construction>;

/** Checks the arguments. */
export function derivedMap(old: TypeMap, given: Unchecked): TypeMap {
  switch (given.combiner) {
    case "dup":
      return copyOfMap(old);
    case "contiguous":
      return stridedMap(integer(given.count, "count", COUNT), 1, old.extent, old);
    case "vector":
      return vectorMap(old, given, integer(given.stride, "stride", WHOLE) * old.extent);
    case "hvector":
      return vectorMap(old, given, integer(given.byteStride, "byteStride", WHOLE));
    case "indexed":
      return indexedMap(old, given.blockLengths, given.displs, "displs", old.extent);
    case "hindexed":
      return indexedMap(old, given.blockLengths, given.byteDispls, "byteDispls", 1);
    case "indexedBlock":
      return equalBlocksMap(old, given.blockLength, given.displs, "displs", old.extent);
    case "hindexedBlock":
      return equalBlocksMap(old, given.blockLength, given.byteDispls, "byteDispls", 1);
    case "subarray":
      return subarrayMap(old, given.sizes, given.subsizes, given.starts, given.order);
    case "darray":
      return darrayMap(old, given);
    case "resized":
      return resizedMap(old, integer(given.lb, "lb", WHOLE), integer(given.extent, "extent", WHOLE));
  }
}

export function copyOfMap(old: TypeMap): TypeMap {
  return resizedMap(old, old.lb, old.extent, old.marked);
}

/** Only for arguments that `derivedMap` has accepted. */
export function copyOfArguments(given: Unchecked): Construction {
  const copy = (value: unknown): unknown =>
    typeof value === "object" ? Array.from(value as ArrayLike<unknown>) : value;
  return Object.fromEntries(Object.entries(given).map(([name, value]) => [name, copy(value)])) as Construction;
}

/** "4, 1, 4" for a vector. */
export function showArguments(construction: Construction): string {
  return Object.entries(construction)
    .filter(([name]) => name !== "combiner" && name !== "order")
    .map(([, value]) => (Array.isArray(value) ? listed(value) : value))
    .join(", ");
}

function vectorMap(old: TypeMap, given: { count: unknown; blockLength: unknown }, strideBytes: number): TypeMap {
  const count = integer(given.count, "count", COUNT);
  return stridedMap(count, integer(given.blockLength, "blockLength", COUNT), strideBytes, old);
}

function indexedMap(old: TypeMap, blockLengths: unknown, displs: unknown, name: string, unitBytes: number): TypeMap {
  const lengths = integers(blockLengths, "blockLengths", COUNT);
  const byteDispls = integers(displs, name, WHOLE, [lengths.length, "block"]).map((place) => place * unitBytes);
  return blocksMap(byteDispls, lengths, [old]);
}

function equalBlocksMap(old: TypeMap, blockLength: unknown, displs: unknown, name: string, unitBytes: number): TypeMap {
  const length = integer(blockLength, "blockLength", COUNT);
  const byteDispls = integers(displs, name, WHOLE).map((place) => place * unitBytes);
  return blocksMap(byteDispls, [length], [old]);
}
