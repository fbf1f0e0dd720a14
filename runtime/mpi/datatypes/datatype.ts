import type { Site } from "../../trace/events";
import { badArgument, COUNT, integers, list, text, WHOLE } from "../core/arguments";
import { type Call, local, traced } from "../core/calls";
import { counted, DESCRIBE, Described, type Description, listed, STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import type { Distribution, Order } from "./arrays";
import type { Combiner, Contents, TypePart } from "./contents";
import { copyOfArguments, copyOfMap, derivedMap, showArguments, type Unchecked } from "./derived";
import { blocksMap } from "./type-map";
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
  static struct(blockLengths: ArrayLike<number>, byteDispls: ArrayLike<number>, types: readonly Datatype[]): Datatype {
    const call = local("struct", "MPI_Type_create_struct");
    return traced(call, (site) => {
      const lengths = integers(blockLengths, "blockLengths", COUNT);
      const displs = integers(byteDispls, "byteDispls", WHOLE, [lengths.length, "block"]);
      const members = list(types, "types", [lengths.length, "block"]).map((type, i) => typeOf(type, `types[${i}]`));
      const fields = members.map(({ label }, i) => (lengths[i] === 1 ? label : `${lengths[i]} ${label}`));
      const map = blocksMap(
        displs,
        lengths,
        members.map((member) => member.map),
        true,
      );
      const construction = { combiner: "struct", blockLengths: lengths, byteDispls: displs } as const;
      const origin = { construction, parts: members.map(partOf) };
      return newType(call, site, { map, primitive: null, origin }, `struct {${listed(fields).slice(1, -1)}}`);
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
    return deriveFrom(this, "MPI_Type_contiguous", { combiner: "contiguous", count });
  }

  /** MPI_Type_vector: `count` blocks of `blockLength` items, which start `stride` items apart. It may be negative. */
  vector(count: number, blockLength: number, stride: number): Datatype {
    return deriveFrom(this, "MPI_Type_vector", { combiner: "vector", count, blockLength, stride });
  }

  /** MPI_Type_create_hvector: like `vector`, with the stride in bytes. */
  hvector(count: number, blockLength: number, byteStride: number): Datatype {
    return deriveFrom(this, "MPI_Type_create_hvector", { combiner: "hvector", count, blockLength, byteStride });
  }

  /** MPI_Type_indexed: block `i` is `blockLengths[i]` items, and starts `displs[i]` items from the origin. */
  indexed(blockLengths: ArrayLike<number>, displs: ArrayLike<number>): Datatype {
    return deriveFrom(this, "MPI_Type_indexed", { combiner: "indexed", blockLengths, displs });
  }

  /** MPI_Type_create_hindexed: like `indexed`, with the displacements in bytes. */
  hindexed(blockLengths: ArrayLike<number>, byteDispls: ArrayLike<number>): Datatype {
    return deriveFrom(this, "MPI_Type_create_hindexed", { combiner: "hindexed", blockLengths, byteDispls });
  }

  /** MPI_Type_create_indexed_block: like `indexed`, with one length for all blocks. */
  indexedBlock(blockLength: number, displs: ArrayLike<number>): Datatype {
    return deriveFrom(this, "MPI_Type_create_indexed_block", { combiner: "indexedBlock", blockLength, displs });
  }

  /** MPI_Type_create_hindexed_block: like `indexedBlock`, with the displacements in bytes. */
  hindexedBlock(blockLength: number, byteDispls: ArrayLike<number>): Datatype {
    return deriveFrom(this, "MPI_Type_create_hindexed_block", { combiner: "hindexedBlock", blockLength, byteDispls });
  }

  /** MPI_Type_create_subarray: the box of `subsizes` at `starts` in an array of `sizes`. Its extent is the array's. */
  subarray(
    sizes: ArrayLike<number>,
    subsizes: ArrayLike<number>,
    starts: ArrayLike<number>,
    order: Order = "C",
  ): Datatype {
    return deriveFrom(this, "MPI_Type_create_subarray", { combiner: "subarray", sizes, subsizes, starts, order });
  }

  /** MPI_Type_create_darray: the share of `rank` when an array is distributed over a grid of `size` processes. */
  darray(
    size: number,
    rank: number,
    globalSizes: ArrayLike<number>,
    distributions: readonly Distribution[],
    distributionArgs: readonly (number | "default")[],
    processGrid: ArrayLike<number>,
    order: Order = "C",
  ): Datatype {
    return deriveFrom(this, "MPI_Type_create_darray", {
      combiner: "darray",
      size,
      rank,
      globalSizes,
      distributions,
      distributionArgs,
      processGrid,
      order,
    });
  }

  /** MPI_Type_create_resized: the same data with other bounds, in bytes, so that items lie `extent` apart. */
  resized(lb: number, extent: number): Datatype {
    return deriveFrom(this, "MPI_Type_create_resized", { combiner: "resized", lb, extent });
  }

  /** MPI_Type_dup: an equal datatype, committed if this one is, that is freed on its own. */
  dup(): Datatype {
    return deriveFrom(this, "MPI_Type_dup", { combiner: "dup" });
  }

  /** MPI_Type_get_envelope: the method that made it, or "named" for a predefined datatype. */
  get envelope(): Combiner {
    return this[STATE].live("MPI_Type_get_envelope").origin?.construction.combiner ?? "named";
  }

  /** MPI_Type_get_contents: the arguments that made a derived datatype. Free those of its `types` that are derived. */
  contents(): Contents {
    const call = local("contents", "MPI_Type_get_contents");
    return traced(call, (site) => {
      const { origin, label } = this[STATE].live();
      if (!origin) {
        const help = 'call contents() only where `envelope` is not "named".';
        throw mpiError("MPI_ERR_TYPE", `${label} is predefined, so it has no contents`, {
          rule: "invalid-argument",
          help,
        });
      }
      const types = origin.parts.map((part) => {
        if (!part.origin) return PREDEFINED_TYPES.get(part.primitive as string) as Datatype;
        return newType(call, site, { ...part, map: copyOfMap(part.map) }, part.map.description);
      });
      return { ...structuredClone(origin.construction), types };
    });
  }

  /** MPI_Type_commit: makes the datatype usable in buffers, and returns it. */
  commit(): this {
    traced(local("commit", "MPI_Type_commit"), () => commitType(this[STATE].live()));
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

/** By name. predefined.ts fills it in. @internal */
export const PREDEFINED_TYPES = new Map<string, Datatype>();

function partOf({ map, primitive, origin }: TypeState): TypePart {
  return { map, primitive, origin };
}

function newType(call: Call, site: Site | null, { map, primitive, origin }: TypePart, description: string): Datatype {
  map.description = description.length > MAX_DESCRIPTION ? `${description.slice(0, MAX_DESCRIPTION)}…` : description;
  recordType(map, true);
  const state = new TypeState(map, null, { call: call.name, site, label: "created here" });
  return new Datatype(Object.assign(state, { primitive, origin }));
}

function deriveFrom(type: Datatype, name: string, given: Unchecked): Datatype {
  const call = local(given.combiner, name);
  return traced(call, (site) => {
    const old = type[STATE].live();
    const map = derivedMap(old.map, given);
    const construction = copyOfArguments(given);
    const isDup = given.combiner === "dup";
    const part = { map, primitive: isDup ? old.primitive : null, origin: { construction, parts: [partOf(old)] } };
    const derived = newType(call, site, part, `${call.method}(${showArguments(construction)}) of ${old.label}`);
    if (isDup && old.isCommitted) commitType(derived[STATE]);
    return derived;
  });
}

function commitType(state: TypeState): void {
  if (!state.isCommitted) run.recorder.note({ kind: "commit", handle: state.handle });
  state.commit();
}
