// A datatype's type map, kept as the tree of its constructors and never expanded.
import { BASIC_SIZES, type BasicName, basicHandle } from "../../trace/basic-types";
import { type Bounds, entry, type Layout } from "../../trace/layout";
import { isOneRun } from "../../trace/rules/type-walk";
import { mpiError } from "../core/errors";

export const MAX_NESTING = 100;

/** Plain data, so that it can travel to another thread. */
export interface TypeMap extends Bounds {
  /** In the trace; -1 until it has been recorded. */
  handle: number;
  description: string;
  /** Null for a basic type. */
  readonly layout: Layout<TypeMap> | null;
  /** How many basic elements it has. */
  readonly elements: number;
  /** A bit for each basic type that it has, by handle. */
  readonly basics: number;
  readonly alignment: number;
  /** Its bounds were set by `resized`. In a struct they then override the data's, and there is no padding. */
  readonly marked: boolean;
  /** Its data is one run of bytes from `trueLb`, in the order of the type map. */
  readonly dense: boolean;
  /** Its structure shows that no byte is named twice. False means only that this is not evident. */
  readonly disjoint: boolean;
  readonly depth: number;
}

export function basicMap(name: BasicName): TypeMap {
  const size = BASIC_SIZES[name];
  const handle = basicHandle(name);
  return {
    handle,
    description: name,
    layout: null,
    size,
    lb: 0,
    extent: size,
    trueLb: 0,
    trueExtent: size,
    elements: 1,
    basics: 1 << handle,
    alignment: size,
    marked: false,
    dense: true,
    disjoint: true,
    depth: 0,
  };
}

/** The handle of the one basic type that the map consists of, or -1. */
export function kindOf({ basics }: TypeMap): number {
  return basics !== 0 && (basics & (basics - 1)) === 0 ? 31 - Math.clz32(basics) : -1;
}

/** Whether the structure shows that `count` items in a row name no byte twice. */
export function isEvidentlyDisjoint(map: TypeMap, count: number): boolean {
  return map.disjoint && (count <= 1 || Math.abs(map.extent) >= map.trueExtent);
}

/** Gathers the bounds and traits of a type from its blocks. */
class MapBuilder {
  private size = 0;
  private elements = 0;
  private basics = 0;
  private alignment = 1;
  private depth = 0;
  private marked = false;
  private dense = true;
  private disjoint = true;
  private lb = Number.POSITIVE_INFINITY;
  private ub = Number.NEGATIVE_INFINITY;
  private trueLb = Number.POSITIVE_INFINITY;
  private trueUb = Number.NEGATIVE_INFINITY;

  /** `count` blocks of `length` children each, `stride` bytes apart from `at`. */
  add(child: TypeMap, length: number, at: number, count = 1, stride = 0): void {
    this.depth = Math.max(this.depth, child.depth);
    if (length === 0 || count === 0) return;
    const within = (length - 1) * child.extent;
    const across = (count - 1) * stride;
    const low = at + Math.min(0, within) + Math.min(0, across);
    const high = at + Math.max(0, within) + Math.max(0, across);
    if (child.marked && !this.marked) {
      this.marked = true;
      this.lb = Number.POSITIVE_INFINITY;
      this.ub = Number.NEGATIVE_INFINITY;
    }
    if (child.marked || (!this.marked && child.size > 0)) {
      this.lb = Math.min(this.lb, low + child.lb);
      this.ub = Math.max(this.ub, high + child.lb + child.extent);
    }
    if (child.size === 0) return;

    const start = low + child.trueLb;
    const end = high + child.trueLb + child.trueExtent;
    const blockSize = length * child.size;
    const blockSpan = Math.abs(within) + child.trueExtent;
    this.dense &&=
      isOneRun(child, length) && (count === 1 || stride === blockSize) && (this.size === 0 || start === this.trueUb);
    this.disjoint &&=
      isEvidentlyDisjoint(child, length) &&
      (count === 1 || Math.abs(stride) >= blockSpan) &&
      (start >= this.trueUb || end <= this.trueLb);
    this.trueLb = Math.min(this.trueLb, start);
    this.trueUb = Math.max(this.trueUb, end);
    this.size += count * blockSize;
    this.elements += count * length * child.elements;
    this.basics |= child.basics;
    this.alignment = Math.max(this.alignment, child.alignment);
  }

  finish(layout: Layout<TypeMap>, padded: boolean): TypeMap {
    const { size, elements, basics, alignment, marked, dense, disjoint } = this;
    const bounded = size > 0 || marked;
    const extent = bounded ? this.ub - this.lb : 0;
    return withinLimits({
      handle: -1,
      description: "part of an array type",
      layout,
      size,
      lb: bounded ? this.lb + 0 : 0,
      extent: padded && !marked ? Math.ceil(extent / alignment) * alignment : extent,
      trueLb: size > 0 ? this.trueLb + 0 : 0,
      trueExtent: size > 0 ? this.trueUb - this.trueLb : 0,
      elements,
      basics,
      alignment,
      marked,
      dense,
      disjoint,
      depth: this.depth + 1,
    });
  }
}

function withinLimits(map: TypeMap): TypeMap {
  const rule = "invalid-argument";
  if (map.depth > MAX_NESTING) {
    throw mpiError("MPI_ERR_TYPE", `datatypes nest at most ${MAX_NESTING} deep, and this one is deeper`, { rule });
  }
  if (![map.size, map.lb, map.extent, map.trueLb, map.trueExtent].every(Number.isSafeInteger)) {
    throw mpiError("MPI_ERR_COUNT", "the datatype would span 2^53 bytes or more, which no address can hold");
  }
  return map;
}

export function stridedMap(count: number, blockLength: number, strideBytes: number, child: TypeMap): TypeMap {
  const builder = new MapBuilder();
  builder.add(child, blockLength, 0, count, strideBytes);
  return builder.finish({ kind: "strided", count, blockLength, strideBytes, child }, false);
}

/** As in MPICH, only a struct is `padded` to its alignment. */
export function blocksMap(
  byteDispls: readonly number[],
  blockLengths: readonly number[],
  children: readonly TypeMap[],
  padded = false,
): TypeMap {
  const builder = new MapBuilder();
  for (let i = 0; i < byteDispls.length; i++) {
    builder.add(entry(children, i), entry(blockLengths, i), byteDispls[i]);
  }
  return builder.finish({ kind: "blocks", byteDispls, blockLengths, children }, padded);
}

export function resizedMap(child: TypeMap, lb: number, extent: number, marked = true): TypeMap {
  const layout = { kind: "resized", child } as const;
  return withinLimits({ ...child, handle: -1, layout, lb, extent, marked, depth: child.depth + 1 });
}

/** The number of basic elements in the first `bytes` of a row of items; NaN where they end inside an element. */
export function elementsIn(map: TypeMap, bytes: number): number {
  if (bytes === 0) return 0;
  const { layout, size } = map;
  const whole = Math.floor(bytes / size) * map.elements;
  let rest = bytes % size;
  if (rest === 0) return whole;
  if (layout === null || size === 0) return Number.NaN;
  if (layout.kind !== "blocks") return whole + elementsIn(layout.child, rest);
  let elements = whole;
  for (let i = 0; rest > 0; i++) {
    const child = entry(layout.children, i);
    const taken = Math.min(rest, entry(layout.blockLengths, i) * child.size);
    elements += elementsIn(child, taken);
    rest -= taken;
  }
  return elements;
}

/** Visits each run of elements of one basic type, in `count` items from `at`. */
export function walkBasics(
  map: TypeMap,
  at: number,
  count: number,
  visit: (basic: TypeMap, start: number, length: number) => void,
): void {
  const { layout } = map;
  if (map.size === 0 || count === 0) return;
  if (layout === null) {
    visit(map, at, count * map.size);
    return;
  }
  for (let item = 0, start = at; item < count; item++, start += map.extent) {
    if (layout.kind === "resized") {
      walkBasics(layout.child, start, 1, visit);
    } else if (layout.kind === "strided") {
      for (let i = 0; i < layout.count; i++)
        walkBasics(layout.child, start + i * layout.strideBytes, layout.blockLength, visit);
    } else {
      layout.byteDispls.forEach((displacement, i) => {
        walkBasics(entry(layout.children, i), start + displacement, entry(layout.blockLengths, i), visit);
      });
    }
  }
}
