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

/** In the trace's lists, a single entry holds for every position. */
export function entry<Item>(list: readonly Item[], position: number): Item {
  return list[list.length === 1 ? 0 : position];
}
