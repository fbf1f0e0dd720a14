/** The basic datatypes and their sizes in bytes. A basic type's handle is its position here. */
export const BASIC_SIZES = {
  BYTE: 1,
  PACKED: 1,
  CHAR: 1,
  UNSIGNED_CHAR: 1,
  SHORT: 2,
  UNSIGNED_SHORT: 2,
  INT: 4,
  UNSIGNED: 4,
  LONG: 8,
  UNSIGNED_LONG: 8,
  FLOAT: 4,
  DOUBLE: 8,
  /** One byte of a serialised value, as the Value calls send. */
  VALUE: 1,
} as const;
export type BasicName = keyof typeof BASIC_SIZES;
export const BASIC_NAMES = Object.keys(BASIC_SIZES) as readonly BasicName[];

/** Any other datatype, TWO_INT and its kin too, has a handle from here up and a `datatype` event before its use. */
export const FIRST_FREE_HANDLE = 32;

/** How a derived datatype is built. `Child` is a handle in the trace and a resolved type elsewhere. */
export type Layout<Child> =
  /** `count` blocks of `blockLength` children each, which start `strideBytes` apart. */
  | { kind: "strided"; count: number; blockLength: number; strideBytes: number; child: Child }
  /** One block per displacement. A `blockLengths` or `children` of length 1 holds for every block. */
  | { kind: "blocks"; byteDispls: readonly number[]; blockLengths: readonly number[]; children: readonly Child[] }
  /** The child's type map under the type's own bounds. */
  | { kind: "resized"; child: Child };

export interface Bounds {
  size: number;
  lb: number;
  extent: number;
  trueLb: number;
  trueExtent: number;
}
