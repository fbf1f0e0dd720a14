// Turns a program's buffer arguments into regions, or says what is wrong with them.
import { MAX_MESSAGE_BYTES } from "../../engine/engine";
import { BOTTOM, IN_PLACE } from "../constants";
import { badArgument, between, COUNT, integer, integers, type Length, list, WHOLE } from "../core/arguments";
import { counted, STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { type Datatype, typeOf } from "../datatypes/datatype";
import * as types from "../datatypes/predefined";
import { isEvidentlyDisjoint } from "../datatypes/type-map";
import { AddressSpace } from "./addresses";
import type { Blocks, Data, Slice, TypedBlocks } from "./buffer";
import { bytesOf, elementBytes, isData, NO_BYTES } from "./bytes";
import { checkAddressedElements, checkElements, elementTypeOf } from "./element-types";
import { overlapWithin } from "./footprint";
import { checkForeignFields, hasOnlySliceFields } from "./foreign-fields";
import { Region } from "./region";

/** How a call uses a buffer. One that it does not touch, as with PROC_NULL, may be missing or out of bounds. */
export type Access = "read" | "write" | "none";

/** What has been made of an array. Programs pass the same ones over and over, and resolving costs more than a send. */
interface Resolved {
  readonly whole: Region;
  readonly slices: { type: unknown; count: unknown; offset: unknown; access: Access; region: Region }[];
}

const REMEMBERED_SLICES = 8;
const resolved = new WeakMap<object, Resolved>();
export const NO_REGION = new Region(NO_BYTES, NO_BYTES, 0, types.BYTE, 0);

function wholeOf(data: Data, name: string): Region {
  const known = resolved.get(data);
  // The length changes when the memory is resized or transferred.
  if (known !== undefined && known.whole.size === data.byteLength) return known.whole;
  const type = elementTypeOf(data);
  if (type === types.BYTE && elementBytes(data) > 1) throw notABuffer(data, name);
  const storage = bytesOf(data);
  const whole = new Region(data, storage, 0, type, storage.length / type[STATE].map.size);
  resolved.set(data, { whole, slices: [] });
  return whole;
}

function notABuffer(value: unknown, name: string): MPIError {
  let help = "to pass any JavaScript value, use sendValue, bcastValue and the other Value calls.";
  if (Array.isArray(value)) help = `use a typed array, such as Float64Array.from(values); or, ${help}`;
  else if (typeof value === "number") help = `put the number in a typed array, as in Int32Array.of(n); or, ${help}`;
  else if (value === IN_PLACE) help = "IN_PLACE is not allowed for this argument on this rank.";
  else if (value === BOTTOM) help = "pass { data: MPI.BOTTOM, type, count }.";
  else if (value === null || value === undefined) help = "this rank's buffer matters in this call.";
  const expectation = "it must be a typed array, a DataView or an ArrayBuffer, bare or as { data, type, count }";
  return badArgument("MPI_ERR_BUFFER", name, value, expectation, help);
}

/** A region of no items, which knows the memory, the type and the start that the argument gives. */
function originOf(given: unknown, name: string, access: Access): Region {
  if (isData(given)) return wholeOf(given, name).items(0, 0);
  if (typeof given !== "object" || given === null || !("data" in given)) throw notABuffer(given, name);
  const { data, type, offset = 0 } = given as Slice;
  if (type !== undefined) typeOf(type, `${name}'s type`).usable();
  if (data === BOTTOM) {
    return new Region(null, null, integer(offset, `${name}'s offset`, WHOLE), type ?? types.BYTE, 0);
  }
  if (!isData(data)) throw notABuffer(data, `${name}'s data`);
  const whole = wholeOf(data, name);
  if (!hasOnlySliceFields(given)) checkForeignFields(given as Slice, whole.count, name);
  if (type !== undefined) checkElements(data, type, name);
  const domain = access === "none" ? WHOLE : between(0, whole.count, "MPI_ERR_BUFFER");
  const start = integer(offset, `${name}'s offset`, domain) * whole.map.size;
  return new Region(data, whole.storage, start, type ?? whole.type, 0);
}

/** How many items fit, for each of `blocks` blocks. */
function defaultCount(origin: Region, name: string, access: Access, blocks: number): number {
  const { storage, start, map } = origin;
  if (storage === null || map.extent <= 0) {
    const reason = storage === null ? "its data is BOTTOM" : `its type's extent is ${map.extent}`;
    throw mpiError("MPI_ERR_COUNT", `${name} needs a count, because ${reason}`);
  }
  const room = storage.length - start;
  if (room <= 0 || blocks === 0) return 0;
  const reach = map.size === 0 ? map.extent : map.trueLb + map.trueExtent;
  // Where not even one fits, one is asked for, and the check of the bounds says so.
  const fitting = Math.max(Math.floor((room - reach) / map.extent) + 1, access === "none" ? 0 : 1);
  if (fitting % blocks === 0) return fitting / blocks;
  const holds = `${name} holds ${counted(fitting, "item")} of ${origin.type[STATE].label}`;
  throw mpiError("MPI_ERR_BUFFER", `${holds}, which do not divide evenly into ${blocks} blocks`, {
    help: "give it one block for each rank, pass { data, count } with the count per rank, or use the call's v form.",
  });
}

const ADDRESS_HELP =
  "the type's displacements are addresses from getAddress: pass MPI.BOTTOM as data, or subtract the array's own address from them.";

function checkBounds(region: Region, name: string, blocks = 1): void {
  const { storage, start, map, count, size } = region;
  if (size === 0) return;
  if (storage === null) {
    checkLength(size, name);
    checkAddressedElements(region, name);
    return;
  }
  const across = (count - 1) * map.extent;
  const low = start + map.trueLb + Math.min(0, across);
  const high = start + map.trueLb + map.trueExtent + Math.max(0, across);
  if (low >= 0 && high <= storage.length) {
    checkLength(size, name);
    return;
  }
  const unit = elementBytes(region.data as Data);
  const noun = unit === 1 ? "byte" : "element";
  const items = `${blocks > 1 ? `${blocks} blocks of ` : ""}${count / blocks} × ${region.type[STATE].label}`;
  const from = start === 0 ? "" : ` from ${noun} ${start / unit}`;
  const reach =
    low < 0
      ? `reach ${counted(Math.ceil(-low / unit), noun)} before it`
      : `need ${counted(Math.ceil(high / unit), noun)}`;
  let help = "count is in items of the type, not in bytes, and offset is in elements of the array.";
  if (AddressSpace.isAddress(high)) help = ADDRESS_HELP;
  else if (low < 0) help = "a type with negative displacements needs an offset that leaves room below its origin.";
  else if (blocks > 1) help = "count is the count per rank, and the array has room for every rank's block.";
  const has = `${name} has ${counted(storage.length / unit, noun)}`;
  throw mpiError("MPI_ERR_BUFFER", `${has}, but ${items}${from} would ${reach}`, { help });
}

export function checkLength(bytes: number, name: string): void {
  if (bytes <= MAX_MESSAGE_BYTES) return;
  throw mpiError("MPI_ERR_COUNT", `${name} has ${bytes} bytes, but one call moves at most ${MAX_MESSAGE_BYTES}`, {
    help: "move the data in several pieces.",
  });
}

function checkWritable(region: Region, name: string): void {
  const state = region.type[STATE];
  if (region.count <= state.disjointCount || isEvidentlyDisjoint(region.map, region.count)) return;
  if (overlapWithin([region])) {
    throw mpiError("MPI_ERR_BUFFER", `${name}, ${region.count} × ${state.label}, names some bytes more than once`, {
      related: state.createdBy ? [state.createdBy] : [],
      help: "a type that overlaps itself can be sent, but not received into; check its strides and its extent.",
    });
  }
  state.disjointCount = region.count;
}

/** A Buffer that holds `blocks` equal blocks, as one region. `name` is for messages: "the send buffer". */
export function regionOf(given: unknown, name: string, access: Access, blocks = 1): Region {
  if (blocks === 1 && ArrayBuffer.isView(given)) {
    const region = wholeOf(given, name);
    if (region.size > MAX_MESSAGE_BYTES) checkLength(region.size, name);
    return region;
  }
  if (given === null || given === undefined)
    return access === "none" ? NO_REGION : sliceOf(given, name, access, blocks);
  const { data, type, count, offset } = given as Slice;
  if (blocks !== 1 || !ArrayBuffer.isView(data) || !hasOnlySliceFields(given))
    return sliceOf(given, name, access, blocks);
  wholeOf(data, name);
  const { slices } = resolved.get(data) as Resolved;
  for (let i = 0; i < slices.length; i++) {
    const known = slices[i];
    if (known.offset !== offset || known.type !== type || known.count !== count || known.access !== access) continue;
    if (type !== undefined) type[STATE].usable();
    return known.region;
  }
  const region = sliceOf(given, name, access, 1);
  if (slices.push({ type, count, offset, access, region }) > REMEMBERED_SLICES) slices.shift();
  return region;
}

function sliceOf(given: unknown, name: string, access: Access, blocks: number): Region {
  const origin = originOf(given, name, access);
  const { count, counts } = given as Slice & Blocks;
  if (count === undefined && counts !== undefined) {
    throw mpiError("MPI_ERR_BUFFER", `${name} has counts, but this call takes a single count`, {
      help: "blocks of different lengths need the v form of a collective, such as gatherv.",
    });
  }
  const each =
    count === undefined ? defaultCount(origin, name, access, blocks) : integer(count, `${name}'s count`, COUNT);
  if (access === "none") return origin;
  const region = origin.items(0, each * blocks);
  checkBounds(region, name, blocks);
  if (access === "write") checkWritable(region, name);
  return region;
}

function countsOf(given: unknown, name: string, length: Length): number[] {
  const { counts } = given as Blocks;
  if (counts !== undefined) return integers(counts, `${name}'s counts`, COUNT, length);
  throw badArgument("MPI_ERR_BUFFER", name, given, `it must be { data, counts }, with a count per ${length[1]}`);
}

function checkedBlocks(blocks: Region[], name: string, access: Access): Region[] {
  let bytes = 0;
  blocks.forEach((block, i) => {
    checkBounds(block, `${name} (for block ${i})`);
    bytes += block.size;
  });
  checkLength(bytes, name);
  if (access === "write" && overlapWithin(blocks)) {
    throw mpiError("MPI_ERR_BUFFER", `the blocks of ${name} overlap`, {
      help: "choose counts and displs so that no element is received twice.",
    });
  }
  return blocks;
}

/** Blocks, as a region each. Those that are `unused` come out empty. */
export function blocksOf(
  given: unknown,
  name: string,
  access: Access,
  length: Length,
  unused?: (block: number) => boolean,
): Region[] {
  const origin = originOf(given, name, access);
  const counts = countsOf(given, name, length);
  const { displs } = given as Blocks;
  const places = displs === undefined ? null : integers(displs, `${name}'s displs`, WHOLE, length);
  let end = 0;
  const blocks = counts.map((count, i) => {
    end += count;
    return origin.items(places ? places[i] : end - count, unused?.(i) ? 0 : count);
  });
  return checkedBlocks(blocks, name, access);
}

/** TypedBlocks, as a region each. */
export function typedBlocksOf(
  given: unknown,
  name: string,
  access: Access,
  length: Length,
  unused?: (block: number) => boolean,
): Region[] {
  const origin = originOf(given, name, access);
  const counts = countsOf(given, name, length);
  const displs = integers((given as TypedBlocks).displs, `${name}'s displs`, WHOLE, length);
  const blocks = (list((given as TypedBlocks).types, `${name}'s types`, length) as Datatype[]).map((type, i) => {
    typeOf(type, `${name}'s types[${i}]`).usable();
    const count = unused?.(i) ? 0 : counts[i];
    if (origin.data && count > 0) checkElements(origin.data, type, name);
    return new Region(origin.data, origin.storage, origin.start + displs[i], type, count);
  });
  return checkedBlocks(blocks, name, access);
}
