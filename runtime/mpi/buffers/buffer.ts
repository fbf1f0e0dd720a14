// The shapes in which a program passes memory.
import type { BOTTOM } from "../constants";
import type { Datatype } from "../datatypes/datatype";

/**
 * Memory to send from or receive into. A typed array has the datatype of its elements. A Uint8Array, a DataView or a
 * (Shared)ArrayBuffer is raw storage: BYTE by default, and any datatype can be laid over it.
 */
export type Data = ArrayBufferView | ArrayBuffer | SharedArrayBuffer;

/** C's `buf, count, datatype`. */
export interface Slice {
  data: Data | typeof BOTTOM;
  /** Unless `data` is raw storage, it must be made of the array's element type. */
  type?: Datatype;
  /** Items of `type`; per rank, where a collective has a block for each. Default: all that fit. */
  count?: number;
  /** Where the buffer starts, in elements of `data`. Default: 0. */
  offset?: number;
}

/** C's `buf, counts, displs, datatype`: a block of its own length for each rank. */
export interface Blocks {
  data: Data;
  /** Items of `type` in each block. */
  counts: ArrayLike<number>;
  /** Where each block starts, in extents of `type`. Default: one after another. */
  displs?: ArrayLike<number>;
  type?: Datatype;
  /** Where `displs` count from, in elements of `data`. Default: 0. */
  offset?: number;
}

/** The buffer of MPI_Alltoallw: a block of its own length and datatype for each rank. */
export interface TypedBlocks {
  data: Data;
  counts: ArrayLike<number>;
  /** Where each block starts, in bytes. */
  displs: ArrayLike<number>;
  types: readonly Datatype[];
}

/** A whole array, or a part of one. */
export type Buffer = Data | Slice;
