// Datatypes: the predefined ones, and the layouts of those that the program builds.
import { BASIC_SIZES, BASIC_SYNONYMS, type BasicName, basicHandle, PAIR_TYPES } from "../../trace/basic-types";
import { BAD_HANDLE, NULL_HANDLE } from "../../trace/events";
import type { Bounds, Layout } from "../../trace/layout";
import { PREDEFINED_TYPES } from "../constants";
import { type Call, type Datatype, type RankState, setOnResults } from "./rank-state";
import type { Fields } from "./records";

const MAX_DESCRIPTION = 200;
const MAX_LISTED = 4;

function predefined(id: number, size: number, description: string): Datatype {
  return { id, size, extent: size, description, committed: true };
}

const NULL_TYPE = predefined(NULL_HANDLE, 0, "DATATYPE_NULL");
const BAD_TYPE = predefined(BAD_HANDLE, 0, "no datatype");
export const BYTE_TYPE = predefined(basicHandle("BYTE"), 1, "BYTE");
const UNKNOWN = basicHandle("UNKNOWN");

export function addBasicTypes(state: RankState): void {
  const { constants, types } = state;
  for (const name of PREDEFINED_TYPES) {
    const handle = constants[name];
    if (name in PAIR_TYPES || handle === undefined || handle === constants.DATATYPE_NULL || types.isLive(handle))
      continue;
    const basic = BASIC_SYNONYMS[name] ?? (name as BasicName);
    types.add(handle, predefined(basicHandle(basic), BASIC_SIZES[basic], basic));
  }
}

export function typeOf(state: RankState, handle: number): Datatype {
  const type = state.types.get(handle);
  if (type) return type;
  if (handle === state.constants.DATATYPE_NULL) return NULL_TYPE;
  const pair = Object.keys(PAIR_TYPES).find((name) => state.constants[name] === handle);
  return pair ? addPair(state, handle, pair) : BAD_TYPE;
}

/** A pair needs a note, so it is defined at its first use. It is laid out as a C struct. */
function addPair(state: RankState, handle: number, name: string): Datatype {
  const [first, second] = PAIR_TYPES[name].map((part) => BASIC_SIZES[part]);
  const offset = Math.max(first, second);
  const children = PAIR_TYPES[name].map(basicHandle);
  const bounds = { size: first + second, lb: 0, extent: 2 * offset, trueLb: 0, trueExtent: offset + second };
  const layout = { kind: "blocks", byteDispls: [0, offset], blockLengths: [1], children } as const;
  const type = { ...define(state, layout, name, bounds, false), committed: true };
  state.types.add(handle, type);
  return type;
}

function define(state: RankState, layout: Layout<number>, text: string, bounds: Bounds, owned: boolean): Datatype {
  const description = text.length > MAX_DESCRIPTION ? `${text.slice(0, MAX_DESCRIPTION)}…` : text;
  const id = state.newHandle();
  state.note({ kind: "datatype", handle: id, description, layout, owned, ...bounds });
  return { id, size: bounds.size, extent: bounds.extent, description, committed: false };
}

function commit(state: RankState, type: Datatype): void {
  type.committed = true;
  state.note({ kind: "commit", handle: type.id });
}

/** The handle and bounds of each type in a `parts` field. */
function partsOf(numbers: readonly number[] | null): [handle: number, bounds: Bounds][] {
  const parts: [number, Bounds][] = [];
  for (let at = 0; numbers && at + 6 <= numbers.length; at += 6) {
    const [handle, size, lb, extent, trueLb, trueExtent] = numbers.slice(at, at + 6);
    parts.push([handle, { size, lb, extent, trueLb, trueExtent }]);
  }
  return parts;
}

/** For the types that a call returns without saying how they are built. They may be known already. */
export function addReturnedTypes(state: RankState, { name, fields }: Call): void {
  for (const [handle, bounds] of partsOf(fields.parts)) {
    const known = state.types.isFreed(handle) ? BAD_TYPE : typeOf(state, handle);
    // The program frees each reference to a derived type.
    if (state.ownedTypes.has(known)) state.types.add(handle, known);
    if (known !== BAD_TYPE) continue;
    const kind = /_f90_(\w+)/.exec(name)?.[1].toUpperCase();
    const sized = `${kind}${bounds.size}` as BasicName;
    if (sized in BASIC_SIZES) {
      state.types.add(handle, predefined(basicHandle(sized), bounds.size, sized));
      continue;
    }
    const layout = { kind: "strided", count: 1, blockLength: bounds.size, strideBytes: 0, child: UNKNOWN } as const;
    const type = define(state, layout, `a type from ${name}`, bounds, !kind);
    state.types.add(handle, type);
    if (kind) continue;
    state.ownedTypes.add(type);
    commit(state, type);
  }
}

/** For a call that takes a type but sends nothing. Whether it may be null is left to the library. */
export function checkNotFreed(state: RankState, handle: number): void {
  if (state.types.isFreed(handle)) state.reportHandle("datatype", true);
}

export function decodeDatatypeCall(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  if (base === "Type_commit") {
    const handle = state.listOf(fields.handles, "handles")?.[0] ?? Number.NaN;
    checkNotFreed(state, handle);
    setOnResults(call, () => {
      const type = typeOf(state, handle);
      if (state.ownedTypes.has(type)) commit(state, type);
    });
    return;
  }
  for (const handle of fields.types ?? [fields.type]) checkNotFreed(state, handle);
  setOnResults(call, () => {
    const built = layoutOf(state, base.replace(/^Type_(create_)?/, ""), fields);
    const [[handle, bounds]] = built ? partsOf(fields.parts) : [[]];
    if (!built || !bounds) return addReturnedTypes(state, call);
    const type = define(state, ...built, bounds, true);
    state.types.add(handle as number, type);
    state.ownedTypes.add(type);
    if (base === "Type_dup" && typeOf(state, fields.type).committed) commit(state, type);
  });
}

function listed(items: readonly (number | string)[] | null): string {
  const all = items ?? [];
  return `[${all.slice(0, MAX_LISTED).join(", ")}${all.length > MAX_LISTED ? ", …" : ""}]`;
}

/** Null where the constructor, or a type that it is built from, is not known. */
function layoutOf(state: RankState, how: string, fields: Fields): [Layout<number>, description: string] | null {
  if (how === "struct") return structOf(state, fields);
  const old = fields.type === undefined ? BAD_TYPE : typeOf(state, fields.type);
  if (old === BAD_TYPE || old === NULL_TYPE) return null;
  const { count, blockLength, stride, lengths, displs } = fields;
  const child = old.id;
  const unit = how.startsWith("h") ? 1 : old.extent;
  const named = (...args: unknown[]): string => `${how}(${args.join(", ")}) of ${old.description}`;
  switch (how) {
    case "contiguous":
      return [{ kind: "strided", count: 1, blockLength: count, strideBytes: 0, child }, named(count)];
    case "vector":
    case "hvector":
      return [
        { kind: "strided", count, blockLength, strideBytes: stride * unit, child },
        named(count, blockLength, stride),
      ];
    case "indexed":
    case "hindexed":
    case "indexed_block":
    case "hindexed_block": {
      const byteDispls = (displs ?? []).map((displ) => displ * unit);
      const layout = {
        kind: "blocks",
        byteDispls,
        blockLengths: lengths ?? [blockLength ?? 0],
        children: [child],
      } as const;
      return [layout, named(lengths ? listed(lengths) : blockLength, listed(displs))];
    }
    case "resized":
      return [{ kind: "resized", child }, named(fields.parts?.[2], fields.parts?.[3])];
    case "dup":
      return [{ kind: "resized", child }, old.description];
    case "subarray":
      return [
        arrayOf(state, fields, old, subarrayRuns),
        named(listed(fields.dims), listed(lengths), listed(fields.starts)),
      ];
    case "darray":
      return [arrayOf(state, fields, old, darrayRuns), named(listed(fields.dims), listed(fields.grid))];
    default:
      return null;
  }
}

function structOf(state: RankState, { lengths, displs, types }: Fields): [Layout<number>, string] | null {
  const { LB, UB } = state.constants;
  // These two only mark bounds, which the library reports.
  const blocks = [...(types ?? []).keys()].filter((i) => types?.[i] !== LB && types?.[i] !== UB);
  const pick = (list: number[] | null): number[] => blocks.map((i) => (list as number[])[i]);
  const children = pick(types).map((handle) => typeOf(state, handle));
  if (children.some((child) => child === BAD_TYPE || child === NULL_TYPE)) return null;
  const blockLengths = pick(lengths);
  const parts = children.slice(0, MAX_LISTED + 1).map((child, i) => `${blockLengths[i]} × ${child.description}`);
  const layout = {
    kind: "blocks",
    byteDispls: pick(displs),
    blockLengths,
    children: children.map(({ id }) => id),
  } as const;
  return [layout, `struct(${listed(parts).slice(1, -1)})`];
}

/** The start and length of each run of indices that a type takes in one dimension. */
type Runs = (state: RankState, fields: Fields, dimension: number) => [start: number, length: number][];

const subarrayRuns: Runs = (_, { starts, lengths }, d) => [[starts?.[d] ?? 0, lengths?.[d] ?? 0]];

const darrayRuns: Runs = ({ constants }, fields, d) => {
  const [size, how, given] = [fields.dims, fields.distribs, fields.lengths].map((list) => list?.[d] ?? 0);
  if (how === constants.DISTRIBUTE_NONE) return [[0, size]];
  const grid = fields.grid ?? [];
  const coordinate = Math.floor(fields.rank / grid.slice(d + 1).reduce((all, each) => all * each, 1)) % grid[d];
  const usual = how === constants.DISTRIBUTE_BLOCK ? Math.ceil(size / grid[d]) : 1;
  const block = given === constants.DISTRIBUTE_DFLT_DARG ? usual : given;
  const runs: [number, number][] = [];
  for (let start = coordinate * block; start < size && block > 0; start += grid[d] * block) {
    runs.push([start, Math.min(block, size - start)]);
  }
  return runs;
};

/** One inner type for each dimension, the fastest first. */
function arrayOf(state: RankState, fields: Fields, element: Datatype, runsOf: Runs): Layout<number> {
  const dims = fields.dims ?? [];
  const order = fields.order === state.constants.ORDER_C ? [...dims.keys()].reverse() : [...dims.keys()];
  let child = element;
  let [trueLb, trueExtent] = [0, element.extent];
  for (const d of order) {
    const runs = runsOf(state, fields, d);
    const { id, size, extent } = child;
    const byteDispls = runs.map(([start]) => start * extent);
    const blockLengths = runs.map(([, length]) => length);
    const [lastStart, lastLength] = runs.at(-1) ?? [0, 1];
    trueLb += byteDispls[0] ?? 0;
    trueExtent += (lastStart + lastLength - 1) * extent - (byteDispls[0] ?? 0);
    const items = blockLengths.reduce((sum, length) => sum + length, 0);
    const bounds = { size: items * size, lb: 0, extent: dims[d] * extent, trueLb, trueExtent };
    child = define(
      state,
      { kind: "blocks", byteDispls, blockLengths, children: [id] },
      `dimension ${d}`,
      bounds,
      false,
    );
  }
  return { kind: "resized", child: child.id };
}
