import { BASIC_GROUPS, type BasicName } from "../../trace/basic-types";
import type { Reducer } from "../collective";
import type { Handle, Predefined } from "./abi";
import type { MpiLibrary } from "./library";

/** How the library is to see a reduction's buffers. */
export interface Operands {
  readonly count: number;
  readonly type: Handle;
  readonly op: Handle;
  release(): void;
}

/** Narrower integers are left out: Open MPI's vector code saturates their sums, where C wraps them around. */
const LIBRARY_TYPES: Partial<Record<BasicName, [name: Predefined, bytes: number]>> = {
  INT: ["INT32_T", 4],
  LONG: ["INT64_T", 8],
  UNSIGNED: ["UINT32_T", 4],
  UNSIGNED_LONG: ["UINT64_T", 8],
  FLOAT: ["FLOAT", 4],
  DOUBLE: ["DOUBLE", 8],
};

/** Whether the result is the same in any order of combining. */
export function isExact({ predefined }: Reducer): boolean {
  return predefined !== null && !["float", "complex"].includes(BASIC_GROUPS[predefined.type]);
}

/** Combines in the embedded engine's order, so that rounding comes out the same. It overwrites `parts`. */
export function fold(parts: Uint8Array[], reducer: Reducer): Uint8Array {
  if (parts.length === 1 || parts[0].length === 0) return parts[0];
  const half = 2 ** Math.ceil(Math.log2(parts.length) - 1);
  const lower = fold(parts.slice(0, half), reducer);
  const higher = fold(parts.slice(half), reducer);
  reducer.combine(lower, higher);
  return higher;
}

export class Reductions {
  /** A callback is told nothing but the datatype, so each reduction under way has one of its own. */
  private readonly running = new Map<Handle, { reducer: Reducer; bytes: number }>();
  private userOp: Handle | null = null;

  /** `onThrow` gets what a user's function throws inside the library. */
  constructor(
    private readonly mpi: MpiLibrary,
    private readonly onThrow: (error: unknown) => void,
  ) {}

  operands(reducer: Reducer, bytes: number): Operands {
    const own = this.libraryOperands(reducer, bytes);
    if (own) return own;
    const { mpi, running } = this;
    this.userOp ??= mpi.createOp(
      (type) => running.get(type)?.bytes ?? 0,
      (type, input, inout) => {
        try {
          running.get(type)?.reducer.combine(input, inout);
        } catch (error) {
          this.onThrow(error);
        }
      },
    );
    // One item, since the library could split several at a place that is inside one of the user's.
    const type = mpi.handle("Type_contiguous", bytes, mpi.abi.handles.BYTE);
    mpi.apply("Type_commit", type);
    running.set(type, { reducer, bytes });
    const release = (): void => {
      running.delete(type);
      mpi.apply("Type_free", type);
    };
    return { count: 1, type, op: this.userOp, release };
  }

  private libraryOperands({ predefined }: Reducer, bytes: number): Operands | null {
    const { handles } = this.mpi.abi;
    const known = predefined && LIBRARY_TYPES[predefined.type];
    if (!predefined || !known) return null;
    const op = predefined.op.replace("MPI_", "") as Predefined;
    // MPICH 4.0 compares unsigned numbers as signed.
    if (!(op in handles) || (predefined.type.startsWith("UNSIGNED") && (op === "MIN" || op === "MAX"))) return null;
    return { count: bytes / known[1], type: handles[known[0]], op: handles[op], release: () => {} };
  }
}
