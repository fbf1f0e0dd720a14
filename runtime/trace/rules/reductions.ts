// Which predefined operations reduce which predefined types (MPI 4.1, sections 6.9.2 and 6.9.4).
import type { TypeGroup } from "../basic-types";

const ORDERED = ["c-integer", "fortran-integer", "float", "multi"] as const;
const ARITHMETIC = [...ORDERED, "complex"] as const;
const LOGICAL = ["c-integer", "logical"] as const;
const BITWISE = ["c-integer", "fortran-integer", "byte", "multi"] as const;

const GROUPS: Readonly<Record<string, readonly (TypeGroup | "pair")[]>> = {
  MPI_MAX: ORDERED,
  MPI_MIN: ORDERED,
  MPI_SUM: ARITHMETIC,
  MPI_PROD: ARITHMETIC,
  MPI_LAND: LOGICAL,
  MPI_LOR: LOGICAL,
  MPI_LXOR: LOGICAL,
  MPI_BAND: BITWISE,
  MPI_BOR: BITWISE,
  MPI_BXOR: BITWISE,
  MPI_MAXLOC: ["pair"],
  MPI_MINLOC: ["pair"],
};

/** The groups of types that an operation such as "MPI_SUM" is defined for. Undefined for any other name. */
export function groupsReducedBy(operation: string): readonly (TypeGroup | "pair")[] | undefined {
  return Object.hasOwn(GROUPS, operation) ? GROUPS[operation] : undefined;
}
