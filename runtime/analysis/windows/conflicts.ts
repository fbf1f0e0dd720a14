// Which accesses to the same bytes of a window conflict.
import { COMPARE_AND_SWAP } from "../../trace/windows";
import type { Extent, Ranges } from "../races/byte-ranges";
import { type Access, excludes } from "./state";

export const NO_OP = "MPI_NO_OP";

/** What atomic accesses must have in common: the type of their elements, and where those begin. */
function elementsOf({ extent }: Access, ranges: Ranges): string {
  const { type } = extent as Extent;
  return type.basic ? `${type.basic}+${(ranges[0] ?? 0) % (type.size / type.elements)}` : "pairs";
}

/** A series starts with the elements of its atomic accesses, and a space. */
export function seriesOf(access: Access, ranges: Ranges): string {
  const { kind, lane, epoch, writes, fetches, reduction, hasRequest, disp } = access;
  const elements = kind === "accumulate" ? elementsOf(access, ranges) : "";
  const flags = (writes ? 1 : 0) + (fetches ? 2 : 0) + (hasRequest ? 4 : 0) + (epoch?.exclusive ? 8 : 0);
  return `${elements} ${lane} ${reduction ?? kind} ${epoch?.kind} ${flags} ${kind === "buffer" ? disp : ""}`;
}

/** Whether two atomic accesses have elements of one type at the same places. */
export function haveSameElements({ series: a }: Access, { series: b }: Access): boolean {
  return b.startsWith(a.slice(0, a.indexOf(" ") + 1));
}

/** MPI 4.1, section 12.7. */
export function conflict(a: Access, b: Access): boolean {
  if (!(a.writes || b.writes) || excludes(a.epoch, b.epoch)) return false;
  // Buffers that overlap are found where they are claimed.
  if (a.kind === "buffer" && b.kind === "buffer") return false;
  if (a.kind !== "accumulate" || b.kind !== "accumulate" || !haveSameElements(a, b)) return true;
  // MPI keeps the order of one origin's atomic accesses, whatever their operations.
  if (a.origin === b.origin || a.reduction === b.reduction) return false;
  return ![a, b].some(({ reduction }) => reduction === NO_OP || reduction === COMPARE_AND_SWAP);
}
