// What MPI_Type_get_envelope and MPI_Type_get_contents say of a datatype.
import type { Distribution, Order } from "./arrays";
import type { Datatype } from "./datatype";
import type { TypeMap } from "./type-map";

/** The method that made a derived datatype, and its arguments under the names of that method's parameters. */
export type Construction =
  | { combiner: "dup" }
  | { combiner: "contiguous"; count: number }
  | { combiner: "vector"; count: number; blockLength: number; stride: number }
  | { combiner: "hvector"; count: number; blockLength: number; byteStride: number }
  | { combiner: "indexed"; blockLengths: number[]; displs: number[] }
  | { combiner: "hindexed" | "struct"; blockLengths: number[]; byteDispls: number[] }
  | { combiner: "indexedBlock"; blockLength: number; displs: number[] }
  | { combiner: "hindexedBlock"; blockLength: number; byteDispls: number[] }
  | { combiner: "subarray"; sizes: number[]; subsizes: number[]; starts: number[]; order: Order }
  | {
      combiner: "darray";
      size: number;
      rank: number;
      globalSizes: number[];
      distributions: Distribution[];
      distributionArgs: (number | "default")[];
      processGrid: number[];
      order: Order;
    }
  | { combiner: "resized"; lb: number; extent: number };

/** MPI_COMBINER_NAMED ("named") for a predefined datatype, and else the method that made it. */
export type Combiner = "named" | Construction["combiner"];

/** `types` are the datatypes that it was made of: one, except for a struct. */
export type Contents = Construction & { types: Datatype[] };

/** How a derived datatype was made. It is plain data, which outlives the parts and can go to another thread. @internal */
export interface TypeOrigin {
  readonly construction: Construction;
  readonly parts: readonly TypePart[];
}

/** `origin` is null for a predefined type, whose name is `primitive`. @internal */
export interface TypePart {
  readonly map: TypeMap;
  readonly primitive: string | null;
  readonly origin: TypeOrigin | null;
}
