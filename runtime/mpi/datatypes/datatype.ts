import { badArgument, COUNT, integer, integers, list, text, WHOLE } from "../core/arguments";
import { type Call, local, traced } from "../core/calls";
import { counted, DESCRIBE, Described, type Description, listed, STATE } from "../core/described";
import { run } from "../core/run";
import { type Distribution, darrayMap, type Order, subarrayMap } from "./arrays";
import { blocksMap, resizedMap, stridedMap, type TypeMap } from "./type-map";
import { recordType, TypeState, traceHandle } from "./type-state";

const MAX_DESCRIPTION = 160;
const GET_EXTENT = "MPI_Type_get_extent";
const GET_TRUE_EXTENT = "MPI_Type_get_true_extent";

/**
 * MPI_Datatype: which bytes of a buffer make up one item, and of which basic types. A derived datatype is committed
 * before it describes a buffer, and freed after its last use.
 */
export class Datatype extends Described {
  /** @internal */
  readonly [STATE]: TypeState;

  /** @internal */
  constructor(state: TypeState) {
    super();
    this[STATE] = state;
  }

  /** MPI_Type_create_struct: block `i` is `blockLengths[i]` items of `types[i]` at `byteDispls[i]`. Padded as in C. */
  static struct(blockLengths: readonly number[], byteDispls: readonly number[], types: readonly Datatype[]): Datatype {
    return derive(local("struct", "MPI_Type_create_struct"), () => {
      const lengths = integers(blockLengths, "blockLengths", COUNT);
      const displs = integers(byteDispls, "byteDispls", WHOLE, [lengths.length, "block"]);
      const members = list(types, "types", [lengths.length, "block"]).map((type, i) => typeOf(type, `types[${i}]`));
      const fields = members.map(({ label }, i) => (lengths[i] === 1 ? label : `${lengths[i]} ${label}`));
      const maps = members.map(({ map }) => map);
      return [blocksMap(displs, lengths, maps, true), `struct {${listed(fields).slice(1, -1)}}`];
    });
  }

  /** MPI_Type_size: the bytes of data in one item, without its holes. */
  get size(): number {
    return this[STATE].live("MPI_Type_size").map.size;
  }

  /** MPI_Type_get_extent: the lower bound, in bytes. */
  get lb(): number {
    return this[STATE].live(GET_EXTENT).map.lb;
  }

  /** MPI_Type_get_extent: the upper bound, `lb + extent`. */
  get ub(): number {
    return this.lb + this.extent;
  }

  /** MPI_Type_get_extent: the bytes from one item to the next. */
  get extent(): number {
    return this[STATE].live(GET_EXTENT).map.extent;
  }

  /** MPI_Type_get_true_extent: where the lowest byte of data lies, whatever `resized` has said. */
  get trueLb(): number {
    return this[STATE].live(GET_TRUE_EXTENT).map.trueLb;
  }

  /** MPI_Type_get_true_extent: the bytes that the data spans. */
  get trueExtent(): number {
    return this[STATE].live(GET_TRUE_EXTENT).map.trueExtent;
  }

  /** MPI_Type_get_name and MPI_Type_set_name. Findings, the debugger and the viewer use the name. */
  get name(): string {
    return this[STATE].live("MPI_Type_get_name").name;
  }

  set name(name: string) {
    traced(local("name", "MPI_Type_set_name"), () => {
      const state = this[STATE].live();
      state.name = text(name, "name");
      run.recorder.note({ kind: "name", handle: traceHandle(state.map), name });
    });
  }

  /** MPI_Type_contiguous: `count` items in a row. */
  contiguous(count: number): Datatype {
    return deriveFrom(this, local("contiguous", "MPI_Type_contiguous"), (old) => [
      stridedMap(integer(count, "count", COUNT), 1, old.extent, old),
      count,
    ]);
  }

  /** MPI_Type_vector: `count` blocks of `blockLength` items, which start `stride` items apart. It may be negative. */
  vector(count: number, blockLength: number, stride: number): Datatype {
    return deriveFrom(this, local("vector", "MPI_Type_vector"), (old) => [
      vectorMap(old, count, blockLength, integer(stride, "stride", WHOLE) * old.extent),
      `${count}, ${blockLength}, ${stride}`,
    ]);
  }

  /** MPI_Type_create_hvector: like `vector`, with the stride in bytes. */
  hvector(count: number, blockLength: number, byteStride: number): Datatype {
    return deriveFrom(this, local("hvector", "MPI_Type_create_hvector"), (old) => [
      vectorMap(old, count, blockLength, integer(byteStride, "byteStride", WHOLE)),
      `${count}, ${blockLength}, ${byteStride}`,
    ]);
  }

  /** MPI_Type_indexed: block `i` is `blockLengths[i]` items, and starts `displs[i]` items from the origin. */
  indexed(blockLengths: readonly number[], displs: readonly number[]): Datatype {
    return deriveFrom(this, local("indexed", "MPI_Type_indexed"), (old) =>
      indexedMap(old, blockLengths, displs, "displs", old.extent),
    );
  }

  /** MPI_Type_create_hindexed: like `indexed`, with the displacements in bytes. */
  hindexed(blockLengths: readonly number[], byteDispls: readonly number[]): Datatype {
    return deriveFrom(this, local("hindexed", "MPI_Type_create_hindexed"), (old) =>
      indexedMap(old, blockLengths, byteDispls, "byteDispls", 1),
    );
  }

  /** MPI_Type_create_indexed_block: like `indexed`, with one length for all blocks. */
  indexedBlock(blockLength: number, displs: readonly number[]): Datatype {
    return deriveFrom(this, local("indexedBlock", "MPI_Type_create_indexed_block"), (old) => {
      const length = integer(blockLength, "blockLength", COUNT);
      const places = integers(displs, "displs", WHOLE);
      const byteDispls = places.map((place) => place * old.extent);
      return [blocksMap(byteDispls, [length], [old]), `${length}, ${listed(places)}`];
    });
  }

  /** MPI_Type_create_subarray: the box of `subsizes` at `starts` in an array of `sizes`. Its extent is the array's. */
  subarray(
    sizes: readonly number[],
    subsizes: readonly number[],
    starts: readonly number[],
    order: Order = "C",
  ): Datatype {
    return deriveFrom(this, local("subarray", "MPI_Type_create_subarray"), (old) => [
      subarrayMap(old, sizes, subsizes, starts, order),
      [sizes, subsizes, starts].map(listed).join(", "),
    ]);
  }

  /** MPI_Type_create_darray: the share of `rank` when an array is distributed over a grid of `size` processes. */
  darray(
    size: number,
    rank: number,
    globalSizes: readonly number[],
    distributions: readonly Distribution[],
    distributionArgs: readonly (number | "default")[],
    processGrid: readonly number[],
    order: Order = "C",
  ): Datatype {
    return deriveFrom(this, local("darray", "MPI_Type_create_darray"), (old) => [
      darrayMap(old, { size, rank, globalSizes, distributions, distributionArgs, processGrid, order }),
      `${size}, ${rank}, ${[globalSizes, distributions, distributionArgs, processGrid].map(listed).join(", ")}`,
    ]);
  }

  /** MPI_Type_create_resized: the same data with other bounds, in bytes, so that items lie `extent` apart. */
  resized(lb: number, extent: number): Datatype {
    return deriveFrom(this, local("resized", "MPI_Type_create_resized"), (old) => [
      resizedMap(old, integer(lb, "lb", WHOLE), integer(extent, "extent", WHOLE)),
      `${lb}, ${extent}`,
    ]);
  }

  /** MPI_Type_dup: an equal datatype, committed if this one is, that is freed on its own. */
  dup(): Datatype {
    const copy = deriveFrom(this, local("dup", "MPI_Type_dup"), (old) => [
      resizedMap(old, old.lb, old.extent, old.marked),
      "",
    ]);
    copy[STATE].primitive = this[STATE].primitive;
    if (this[STATE].isCommitted) {
      copy[STATE].commit();
      run.recorder.note({ kind: "commit", handle: copy[STATE].handle });
    }
    return copy;
  }

  /** MPI_Type_commit: makes the datatype usable in buffers, and returns it. */
  commit(): this {
    traced(local("commit", "MPI_Type_commit"), () => {
      const state = this[STATE].live();
      if (!state.isCommitted) run.recorder.note({ kind: "commit", handle: state.handle });
      state.commit();
    });
    return this;
  }

  /** MPI_Type_free. Operations that have started, and datatypes built from this one, are not affected. */
  free(): void {
    traced(local("free", "MPI_Type_free"), (site) => this[STATE].release(site));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { map, label, name, isFreed, isCommitted } = this[STATE];
    const { description, size, lb, extent, trueLb, trueExtent } = map;
    const state = isFreed ? ", freed" : isCommitted ? "" : ", not committed";
    return {
      summary: `Datatype ${label}, ${counted(size, "byte")}, extent ${extent}${state}`,
      fields: { name, description, size, lb, extent, trueLb, trueExtent, committed: isCommitted, freed: isFreed },
    };
  }
}

export function typeOf(type: unknown, name: string): TypeState {
  if (type instanceof Datatype) return type[STATE].live();
  throw badArgument("MPI_ERR_TYPE", name, type, "it must be a Datatype, such as MPI.INT or MPI.DOUBLE");
}

function derive(call: Call, build: () => [map: TypeMap, description: string]): Datatype {
  return traced(call, (site) => {
    const [map, description] = build();
    map.description = description.length > MAX_DESCRIPTION ? `${description.slice(0, MAX_DESCRIPTION)}…` : description;
    recordType(map, true);
    return new Datatype(new TypeState(map, null, { call: call.name, site, label: "created here" }));
  });
}

type Built = [map: TypeMap, shownArguments: string | number];

function deriveFrom(type: Datatype, call: Call, build: (old: TypeMap) => Built): Datatype {
  return derive(call, () => {
    const old = type[STATE].live();
    const [map, shown] = build(old.map);
    return [map, `${call.method}(${shown}) of ${old.label}`];
  });
}

function vectorMap(old: TypeMap, count: number, blockLength: number, strideBytes: number): TypeMap {
  return stridedMap(integer(count, "count", COUNT), integer(blockLength, "blockLength", COUNT), strideBytes, old);
}

function indexedMap(old: TypeMap, blockLengths: unknown, displs: unknown, name: string, unitBytes: number): Built {
  const lengths = integers(blockLengths, "blockLengths", COUNT);
  const places = integers(displs, name, WHOLE, [lengths.length, "block"]);
  const byteDispls = places.map((place) => place * unitBytes);
  return [blocksMap(byteDispls, lengths, [old]), `${listed(lengths)}, ${listed(places)}`];
}
