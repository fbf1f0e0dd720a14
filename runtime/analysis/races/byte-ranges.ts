// The bytes that an access touches, from its datatype.
import { walk } from "../../trace/rules/type-walk";
import { partitionPoint } from "../model/table";
import type { Datatype } from "../model/types";

/** The start and the end of each run of bytes, in pairs. */
export type Ranges = readonly number[];

/** `bytes` of data in a row of items of `type` from byte `base`, after the first `skip`. */
export interface Extent {
  readonly type: Datatype;
  base: number;
  readonly skip: number;
  readonly bytes: number;
}

/** An access with more separate runs than this is not checked. */
export const MAX_RUNS = 1 << 20;

/** One item's runs, and the bytes of data before each. */
interface Item {
  readonly ranges: Ranges;
  readonly before: readonly number[];
}

const items = new WeakMap<Datatype, Item | null>();

function append(ranges: number[], start: number, end: number): void {
  if (ranges[ranges.length - 1] === start) ranges[ranges.length - 1] = end;
  else ranges.push(start, end);
}

/** The runs of these bytes, which ascend. */
export function runsOf(bytes: readonly number[]): Ranges {
  const ranges: number[] = [];
  for (const at of bytes) append(ranges, at, at + 1);
  return ranges;
}

function flatten(type: Datatype): number[] | null {
  const ranges: number[] = [];
  let runs = 0;
  const isWhole = walk(type, 0, 1, (start, length, count, stride) => {
    runs += count;
    for (let i = 0; i < count && runs <= MAX_RUNS; i++) append(ranges, start + i * stride, start + i * stride + length);
    return runs <= MAX_RUNS;
  });
  return isWhole ? ranges : null;
}

function itemOf(type: Datatype): Item | null {
  let item = items.get(type);
  if (item === undefined) {
    const ranges = flatten(type);
    const before = [0];
    for (let i = 0; ranges && i < ranges.length; i += 2) before.push(before[i / 2] + ranges[i + 1] - ranges[i]);
    item = ranges && before.at(-1) === type.size ? { ranges, before } : null;
    items.set(type, item);
  }
  return item;
}

/** In the order of the type map. Null where there are more than MAX_RUNS. */
export function rangesOf({ type, base, skip, bytes }: Extent): Ranges | null {
  const { size, extent } = type;
  if (!(bytes > 0 && size > 0)) return [];
  const item = itemOf(type);
  if (!item) return null;
  const { ranges: own, before } = item;
  if (own.length === 2 && extent === size) return [base + own[0] + skip, base + own[0] + skip + bytes];
  const ranges: number[] = [];
  let within = skip % size;
  let at = base + ((skip - within) / size) * extent;
  let run = partitionPoint(before.length, (i) => before[i] <= within) - 1;
  within -= before[run];
  for (let left = bytes, steps = 0; left > 0; within = 0) {
    if (++steps > MAX_RUNS) return null;
    const start = at + own[2 * run] + within;
    const length = Math.min(left, at + own[2 * run + 1] - start);
    append(ranges, start, start + length);
    left -= length;
    if (2 * ++run < own.length) continue;
    run = 0;
    at += extent;
  }
  return ranges;
}

/** Ascending, with runs that touch or overlap joined. */
export function sortedRanges(ranges: Ranges): Ranges {
  const order = Array.from({ length: ranges.length / 2 }, (_, i) => 2 * i).sort((a, b) => ranges[a] - ranges[b]);
  const sorted: number[] = [];
  for (const i of order) {
    const last = sorted.length - 1;
    if (ranges[i] <= sorted[last]) sorted[last] = Math.max(sorted[last], ranges[i + 1]);
    else sorted.push(ranges[i], ranges[i + 1]);
  }
  return sorted;
}

/** The bytes that two sorted lists have in common. */
export function commonRanges(a: Ranges, b: Ranges): Ranges {
  const common: number[] = [];
  for (let i = 0, j = 0; i < a.length && j < b.length; ) {
    const [start, end] = [Math.max(a[i], b[j]), Math.min(a[i + 1], b[j + 1])];
    if (start < end) common.push(start, end);
    if (a[i + 1] < b[j + 1]) i += 2;
    else j += 2;
  }
  return common;
}

const SHOWN_RUNS = 3;

/** "byte 4", "bytes 0-7, 16-23, 32-39 and 5 more runs". With a `unit`, the places are counted in those. */
export function formatRanges(ranges: Ranges, noun = "byte", unit = 1): string {
  if (ranges.length === 0) return `no ${noun}s`;
  const shown: string[] = [];
  for (let i = 0; i < Math.min(ranges.length, 2 * SHOWN_RUNS); i += 2) {
    const [first, last] = [Math.floor(ranges[i] / unit), Math.ceil(ranges[i + 1] / unit) - 1];
    shown.push(first === last ? `${first}` : `${first}-${last}`);
  }
  const more = ranges.length / 2 - shown.length;
  const isOne = ranges.length === 2 && !shown[0].includes("-", 1);
  return `${noun}${isOne ? "" : "s"} ${shown.join(", ")}${more > 0 ? ` and ${more} more run${more > 1 ? "s" : ""}` : ""}`;
}
