// Random datatypes, each beside its type map written out in full as the standard defines it.
import fc from "fast-check";
import * as MPI from "../../runtime/mpi/index";

export interface Model {
  entries: [displacement: number, size: number][];
  /** Explicit lower and upper bounds. */
  markers: [lb: number, ub: number][];
  lb: number;
  ub: number;
}

const range = (length: number) => Array.from({ length }, (_, i) => i);
const small = fc.integer({ min: 0, max: 3 });
const shift = fc.integer({ min: -6, max: 9 });
const byteShift = fc.integer({ min: -24, max: 40 });
const order = fc.constantFrom("C", "Fortran");
const axis = fc.tuple(small, fc.integer({ min: 1, max: 2 }), small);
const dealtAxis = fc.tuple(
  fc.integer({ min: 1, max: 7 }),
  fc.constantFrom("block", "cyclic", "none"),
  fc.integer({ min: 0, max: 2 }),
  fc.integer({ min: 1, max: 3 }),
);

/** A recipe is a basic type's name, or [constructor, ...arguments, inner recipe]. */
export const recipes = fc.letrec((tie) => {
  const inner = tie("type");
  const node = (name, ...args) => fc.tuple(fc.constant(name), ...args);
  const blocks = (...parts) => fc.array(fc.tuple(...parts), { maxLength: 3 });
  return {
    type: fc.oneof(
      { maxDepth: 3 },
      fc.constantFrom("CHAR", "SHORT", "INT", "DOUBLE"),
      node("contiguous", small, inner),
      node("vector", small, small, shift, inner),
      node("hvector", small, small, byteShift, inner),
      node("indexed", blocks(small, shift), inner),
      node("hindexed", blocks(small, byteShift), inner),
      node("indexedBlock", small, fc.array(shift, { maxLength: 3 }), inner),
      node("struct", blocks(small, byteShift, inner)),
      node("resized", byteShift, byteShift, inner),
      node("dup", inner),
      node("subarray", fc.array(axis, { minLength: 1, maxLength: 2 }), order, inner),
      node("darray", fc.array(dealtAxis, { minLength: 1, maxLength: 2 }), fc.nat(8), order, inner),
    ),
  };
}).type;

function placed(copies: [Model, number][], padded = false): Model {
  const entries = copies.flatMap(([model, at]) => model.entries.map(([from, size]) => [at + from, size]));
  const markers = copies.flatMap(([model, at]) => model.markers.map(([lb, ub]) => [at + lb, at + ub]));
  const spans = copies
    .filter(([model]) => model.entries.length > 0)
    .map(([model, at]) => [at + model.lb, at + model.ub]);
  const bounds = markers.length > 0 ? markers : spans;
  const lb = bounds.length > 0 ? bounds.reduce((least, [low]) => Math.min(least, low), Infinity) + 0 : 0;
  let ub = bounds.length > 0 ? bounds.reduce((most, [, high]) => Math.max(most, high), -Infinity) + 0 : 0;
  const alignment = entries.reduce((most, [, size]) => Math.max(most, size), 1);
  while (padded && markers.length === 0 && (ub - lb) % alignment !== 0) ub++;
  return { entries, markers, lb, ub };
}

export function repeated(model: Model, count: number, at = 0): [Model, number][] {
  return range(count).map((i) => [model, at + i * (model.ub - model.lb)]);
}

export function entriesOf(model: Model, count: number, at: number) {
  return placed(repeated(model, count, at)).entries;
}

function bounded({ entries }: Model, lb: number, extent: number): Model {
  return { entries, markers: [[lb, lb + extent]], lb, ub: lb + extent };
}

/** The elements of an array for which `owns` holds in every dimension, in storage order. */
function arrayPart(old: Model, sizes: number[], order: string, owns: (d: number, index: number) => boolean): Model {
  const total = sizes.reduce((a, b) => a * b);
  const fastestFirst = order === "C" ? range(sizes.length).reverse() : range(sizes.length);
  const mine = repeated(old, total).filter((_, flat) => {
    let rest = flat;
    return fastestFirst.every((d) => {
      const index = rest % sizes[d];
      rest = Math.floor(rest / sizes[d]);
      return owns(d, index);
    });
  });
  return bounded(placed(mine), 0, total * (old.ub - old.lb) + 0);
}

function darray(type, old, axes, seed, order) {
  const sizes = axes.map(([size]) => size);
  const kinds = axes.map(([, kind]) => kind);
  const grid = axes.map(([, kind, , processes]) => (kind === "none" ? 1 : processes));
  const least = (d) => (kinds[d] === "cyclic" ? 1 : Math.ceil(sizes[d] / grid[d]));
  const blocks = axes.map(([, , extra], d) => least(d) + extra);
  const size = grid.reduce((a, b) => a * b);
  const rank = seed % size;
  const place = grid.length === 1 ? [rank] : [Math.floor(rank / grid[1]), rank % grid[1]];
  const args = blocks.map((block, d) => (block === least(d) ? "default" : block));
  return [
    type.darray(size, rank, sizes, kinds, args, grid, order),
    arrayPart(old, sizes, order, (d, index) => Math.floor(index / blocks[d]) % grid[d] === place[d]),
  ];
}

export function build(recipe): [MPI.Datatype, Model] {
  if (typeof recipe === "string") {
    const size = { CHAR: 1, SHORT: 2, INT: 4, DOUBLE: 8 }[recipe];
    return [Reflect.get(MPI, recipe), { entries: [[0, size]], markers: [], lb: 0, ub: size }];
  }
  const [name, a, b, c] = recipe;
  const column = (i) => a.map((row) => row[i]);
  if (name === "struct") {
    const fields = column(2).map(build);
    const types = fields.map(([type]) => type);
    const copies = a.flatMap(([length, at], i) => repeated(fields[i][1], length, at));
    return [MPI.Datatype.struct(column(0), column(1), types), placed(copies, true)];
  }
  const [type, old] = build(recipe.at(-1));
  const unit = name.startsWith("h") ? 1 : old.ub - old.lb;
  const blocks = (rows) => placed(rows.flatMap(([length, at]) => repeated(old, length, at * unit)));
  switch (name) {
    case "contiguous":
      return [type.contiguous(a), blocks([[a, 0]])];
    case "vector":
    case "hvector":
      return [type[name](a, b, c), blocks(range(a).map((i) => [b, i * c]))];
    case "indexed":
    case "hindexed":
      return [type[name](column(0), column(1)), blocks(a)];
    case "indexedBlock":
      return [type.indexedBlock(a, b), blocks(b.map((at) => [a, at]))];
    case "resized":
      return [type.resized(a, b), bounded(old, a, b)];
    case "subarray": {
      const sizes = a.map(([before, length, after]) => before + length + after);
      const inside = (d, index) => index >= a[d][0] && index < a[d][0] + a[d][1];
      return [type.subarray(sizes, column(1), column(0), b), arrayPart(old, sizes, b, inside)];
    }
    case "darray":
      return darray(type, old, a, b, c);
    default:
      return [type.dup(), old];
  }
}
