// MPI's predefined datatypes in every language. Traces refer to them by handle, so rows are only ever added at the end.

/** How an element's bytes are read. "opaque" bytes are shown as they are. */
export type Representation = "signed" | "unsigned" | "float" | "complex" | "logical" | "text" | "opaque";

/** The standard's groups of types, which decide the predefined reductions that apply (MPI 4.1, section 6.9.2). */
export type TypeGroup = "c-integer" | "fortran-integer" | "float" | "logical" | "complex" | "byte" | "multi" | "none";

/** By name without "MPI_". Sizes are in bytes, as 64-bit Linux has them. */
const TABLE = {
  BYTE: [1, "opaque", "byte"],
  PACKED: [1, "opaque", "none"],
  // The standard allows no reduction on MPI_CHAR, but every library treats it as an integer.
  CHAR: [1, "signed", "c-integer"],
  UNSIGNED_CHAR: [1, "unsigned", "c-integer"],
  SHORT: [2, "signed", "c-integer"],
  UNSIGNED_SHORT: [2, "unsigned", "c-integer"],
  INT: [4, "signed", "c-integer"],
  UNSIGNED: [4, "unsigned", "c-integer"],
  LONG: [8, "signed", "c-integer"],
  UNSIGNED_LONG: [8, "unsigned", "c-integer"],
  FLOAT: [4, "float", "float"],
  DOUBLE: [8, "float", "float"],
  /** One byte of a serialised value, as the Value calls and mpi4py's object calls send. */
  VALUE: [1, "opaque", "none"],
  C_BOOL: [1, "logical", "logical"],
  C_FLOAT_COMPLEX: [8, "complex", "complex"],
  C_DOUBLE_COMPLEX: [16, "complex", "complex"],
  C_LONG_DOUBLE_COMPLEX: [32, "complex", "complex"],
  SIGNED_CHAR: [1, "signed", "c-integer"],
  LONG_LONG: [8, "signed", "c-integer"],
  UNSIGNED_LONG_LONG: [8, "unsigned", "c-integer"],
  LONG_DOUBLE: [16, "float", "float"],
  WCHAR: [4, "text", "none"],
  INT8_T: [1, "signed", "c-integer"],
  INT16_T: [2, "signed", "c-integer"],
  INT32_T: [4, "signed", "c-integer"],
  INT64_T: [8, "signed", "c-integer"],
  UINT8_T: [1, "unsigned", "c-integer"],
  UINT16_T: [2, "unsigned", "c-integer"],
  UINT32_T: [4, "unsigned", "c-integer"],
  UINT64_T: [8, "unsigned", "c-integer"],
  AINT: [8, "signed", "multi"],
  OFFSET: [8, "signed", "multi"],
  COUNT: [8, "signed", "multi"],
  CXX_BOOL: [1, "logical", "logical"],
  CXX_FLOAT_COMPLEX: [8, "complex", "complex"],
  CXX_DOUBLE_COMPLEX: [16, "complex", "complex"],
  CXX_LONG_DOUBLE_COMPLEX: [32, "complex", "complex"],
  INTEGER: [4, "signed", "fortran-integer"],
  REAL: [4, "float", "float"],
  DOUBLE_PRECISION: [8, "float", "float"],
  COMPLEX: [8, "complex", "complex"],
  DOUBLE_COMPLEX: [16, "complex", "complex"],
  LOGICAL: [4, "logical", "logical"],
  CHARACTER: [1, "text", "none"],
  INTEGER1: [1, "signed", "fortran-integer"],
  INTEGER2: [2, "signed", "fortran-integer"],
  INTEGER4: [4, "signed", "fortran-integer"],
  INTEGER8: [8, "signed", "fortran-integer"],
  INTEGER16: [16, "signed", "fortran-integer"],
  REAL2: [2, "float", "float"],
  REAL4: [4, "float", "float"],
  REAL8: [8, "float", "float"],
  REAL16: [16, "float", "float"],
  COMPLEX4: [4, "complex", "complex"],
  COMPLEX8: [8, "complex", "complex"],
  COMPLEX16: [16, "complex", "complex"],
  COMPLEX32: [32, "complex", "complex"],
  LOGICAL1: [1, "logical", "logical"],
  LOGICAL2: [2, "logical", "logical"],
  LOGICAL4: [4, "logical", "logical"],
  LOGICAL8: [8, "logical", "logical"],
  LOGICAL16: [16, "logical", "logical"],
  /** One byte of a datatype that the recorder cannot describe. It matches any type, and the run says so. */
  UNKNOWN: [1, "opaque", "none"],
} as const satisfies Record<string, readonly [number, Representation, TypeGroup]>;

export type BasicName = keyof typeof TABLE;
export const BASIC_NAMES = Object.keys(TABLE) as readonly BasicName[];

function column<Index extends 0 | 1 | 2>(index: Index): Record<BasicName, (typeof TABLE)[BasicName][Index]> {
  return Object.fromEntries(BASIC_NAMES.map((name) => [name, TABLE[name][index]])) as ReturnType<typeof column<Index>>;
}

export const BASIC_SIZES: Readonly<Record<BasicName, number>> = column(0);
export const BASIC_REPRESENTATIONS: Readonly<Record<BasicName, Representation>> = column(1);
export const BASIC_GROUPS: Readonly<Record<BasicName, TypeGroup>> = column(2);

/** Other names that the standard gives to the same types. */
export const BASIC_SYNONYMS: Readonly<Record<string, BasicName>> = {
  LONG_LONG_INT: "LONG_LONG",
  C_COMPLEX: "C_FLOAT_COMPLEX",
};

/** The predefined pairs of MAXLOC and MINLOC. Each is recorded as a `datatype` that is not `owned`. */
export const PAIR_TYPES: Readonly<Record<string, readonly [value: BasicName, index: BasicName]>> = {
  FLOAT_INT: ["FLOAT", "INT"],
  DOUBLE_INT: ["DOUBLE", "INT"],
  LONG_INT: ["LONG", "INT"],
  "2INT": ["INT", "INT"],
  SHORT_INT: ["SHORT", "INT"],
  LONG_DOUBLE_INT: ["LONG_DOUBLE", "INT"],
  "2REAL": ["REAL", "REAL"],
  "2DOUBLE_PRECISION": ["DOUBLE_PRECISION", "DOUBLE_PRECISION"],
  "2INTEGER": ["INTEGER", "INTEGER"],
};

/** Any other object has a handle from here up, and a note that defines it before its use. */
export const FIRST_FREE_HANDLE = 32;

/** A basic type's row. Rows from FIRST_FREE_HANDLE on are negated, since those handles belong to other objects. */
export function basicHandle(name: BasicName): number {
  const row = BASIC_NAMES.indexOf(name);
  return row < FIRST_FREE_HANDLE ? row : -row;
}

/** The row in BASIC_NAMES that a handle stands for, or -1. */
export function basicRow(handle: number): number {
  if (handle >= 0) return handle < FIRST_FREE_HANDLE ? handle : -1;
  return handle <= -FIRST_FREE_HANDLE && -handle < BASIC_NAMES.length ? -handle : -1;
}
