// The bytes that a datatype names, found from the tree of its constructors.
import { type Bounds, entry, type Layout } from "../layout";

export interface Shape extends Bounds {
  /** Null for a basic type. */
  readonly layout: Layout<Shape> | null;
  /** Its data is one run of bytes from `trueLb`, in the order of the type map. */
  readonly dense: boolean;
}

/** Whether `count` items in a row are one run of bytes. */
export function isOneRun(map: Shape, count: number): boolean {
  return map.dense && (count <= 1 || map.extent === map.size);
}

/** Gets `count` runs of `length` bytes, `stride` apart from `start`. It returns false to end the walk. */
export type RunsVisitor = (start: number, length: number, count: number, stride: number) => boolean;

/** Visits the bytes of `count` items from `at` in the type map's order, in as few pieces as the structure allows. */
export function walk(map: Shape, at: number, count: number, visit: RunsVisitor): boolean {
  if (map.size === 0 || count === 0) return true;
  if (isOneRun(map, count)) return visit(at + map.trueLb, count * map.size, 1, 0);
  if (map.dense) return visit(at + map.trueLb, map.size, count, map.extent);
  for (let i = 0; i < count; i++) {
    if (!walkItem(map.layout as Layout<Shape>, at + i * map.extent, visit)) return false;
  }
  return true;
}

function walkItem(layout: Layout<Shape>, at: number, visit: RunsVisitor): boolean {
  if (layout.kind === "resized") return walk(layout.child, at, 1, visit);
  if (layout.kind === "blocks") {
    const { byteDispls, blockLengths, children } = layout;
    for (let i = 0; i < byteDispls.length; i++) {
      if (!walk(entry(children, i), at + byteDispls[i], entry(blockLengths, i), visit)) return false;
    }
    return true;
  }
  const { count, blockLength, strideBytes, child } = layout;
  if (isOneRun(child, blockLength)) return visit(at + child.trueLb, blockLength * child.size, count, strideBytes);
  for (let i = 0; i < count; i++) if (!walk(child, at + i * strideBytes, blockLength, visit)) return false;
  return true;
}
