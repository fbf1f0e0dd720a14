// Which bytes regions touch, exactly: two of them may interleave without overlapping.
import { Footprint } from "../../trace/rules/footprint";
import type { Region } from "./region";

/** One footprint for each ArrayBuffer that the regions touch. */
export function footprintsOf(regions: readonly Region[]): Footprint[] {
  const footprints: Footprint[] = [];
  const add = (storage: Uint8Array, start: number, length: number, count: number, stride: number): boolean => {
    const { buffer } = storage;
    let footprint = footprints.findLast((candidate) => candidate.buffer === buffer);
    if (!footprint) {
      footprint = new Footprint(buffer);
      footprints.push(footprint);
    }
    footprint.add(storage.byteOffset + start, length, count, stride);
    return true;
  };
  for (const region of regions) {
    if (region.view === null) region.forEachSeries(add);
    else if (region.size > 0) add(region.view, 0, region.size, 1, 0);
  }
  return footprints;
}

export function overlapWithin(regions: readonly Region[]): boolean {
  return footprintsOf(regions).some((footprint) => footprint.overlapsItself());
}

export function overlap(a: Region, b: Region): boolean {
  if (a.buffer !== null && b.buffer !== null) {
    if (a.buffer !== b.buffer || a.spanStart >= b.spanEnd || b.spanStart >= a.spanEnd) return false;
  }
  a.footprints ??= footprintsOf([a]);
  b.footprints ??= footprintsOf([b]);
  return anyPairOverlaps(a.footprints, b.footprints);
}

/** Each list is the blocks of one buffer argument. */
export function overlapBetween(first: readonly Region[], second: readonly Region[]): boolean {
  if (first.length === 0 || second.length === 0) return false;
  if (first.length === 1 && second.length === 1) return overlap(first[0], second[0]);
  const [a, b] = [first[0].buffer, second[0].buffer];
  return (!a || !b || a === b) && anyPairOverlaps(footprintsOf(first), footprintsOf(second));
}

function anyPairOverlaps(first: readonly Footprint[], second: readonly Footprint[]): boolean {
  return first.some((footprint) => second.some((other) => footprint.overlaps(other)));
}
