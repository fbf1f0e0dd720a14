import type { Layout } from "../../trace/layout";
import { type MPIError, mpiError, type Related } from "../core/errors";
import { FIRST_OWN_WORD, Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";
import type { TypeOrigin } from "./contents";
import type { TypeMap } from "./type-map";

const DATATYPE: HandleKind = { noun: "datatype", errorClass: "MPI_ERR_TYPE", free: "MPI_Type_free" };
const COMMITTED = FIRST_OWN_WORD;

export class TypeState extends Handle {
  name = "";
  /** The predefined type that this is, or is a duplicate of. Predefined operations apply only to those. */
  primitive: string | null;
  /** Null for a predefined type. */
  origin: TypeOrigin | null = null;
  /** The most items in a row that are known to name no byte twice. */
  disjointCount = 0;

  constructor(
    readonly map: TypeMap,
    predefined: string | null,
    readonly createdBy: Related | null,
  ) {
    super(DATATYPE, map.handle, predefined);
    this.primitive = predefined;
    if (predefined) this.commit();
  }

  get label(): string {
    return this.predefined ?? (this.name || this.map.description);
  }

  get isCommitted(): boolean {
    return this.words[COMMITTED] !== 0;
  }

  commit(): void {
    this.words[COMMITTED] = 1;
  }

  /** Throws unless it can describe a buffer. */
  usable(): this {
    if (!this.live().isCommitted) throw this.uncommitted();
    return this;
  }

  private uncommitted(): MPIError {
    return mpiError("MPI_ERR_TYPE", `the datatype ${this.label} has not been committed`, {
      related: this.createdBy ? [this.createdBy] : [],
      help: "call commit() on a derived datatype before it describes a buffer: MPI.DOUBLE.vector(…).commit().",
    });
  }
}

/** The map's handle in the trace. Predefined pairs and inner parts are recorded here, when they are first needed. */
export function traceHandle(map: TypeMap): number {
  return map.handle >= 0 ? map.handle : recordType(map, false);
}

export function recordType(map: TypeMap, owned: boolean): number {
  const { description, size, lb, extent, trueLb, trueExtent } = map;
  const built = map.layout as Layout<TypeMap>;
  const layout: Layout<number> =
    built.kind === "blocks"
      ? { ...built, children: built.children.map(traceHandle) }
      : { ...built, child: traceHandle(built.child) };
  const handle = run.engine.nextHandle();
  run.recorder.note({ kind: "datatype", handle, description, layout, owned, size, lb, extent, trueLb, trueExtent });
  // What a debugger's expression uses is not recorded, so it is still to be.
  if (!run.recorder.muted) map.handle = handle;
  return handle;
}
