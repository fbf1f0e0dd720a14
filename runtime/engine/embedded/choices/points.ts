// How a sleeping lane shows its choice points to the supervisor: their number, then for each its kind, its key, the
// number of its options, and those.
import type { Lane } from "../../../trace/lane";
import type { ChoicePoint } from "../choice-point";

/** The kinds of point, and of order. An order's kind stands in the slot as its index here plus 1. */
export const ORDERS = ["receive", "probe", "any", "release"] as const;

export type OwnPoint = Omit<ChoicePoint, "lane">;

/** Points that do not fit are shown once the earlier ones are decided. */
export function writePoints(words: Int32Array, points: readonly OwnPoint[]): void {
  let at = 1;
  let count = 0;
  for (const { kind, key, options } of points) {
    const shown = count === 0 ? options.slice(0, words.length - 4) : options;
    if (at + 3 + shown.length > words.length) break;
    words.set([ORDERS.indexOf(kind), key, shown.length], at);
    words.set(shown, at + 3);
    at += 3 + shown.length;
    count++;
  }
  words[0] = count;
}

export function readPoints(words: Int32Array, lane: Lane): ChoicePoint[] {
  const points: ChoicePoint[] = [];
  for (let at = 1; points.length < words[0]; at += 3 + words[at + 2]) {
    const kind = ORDERS[words[at]] as ChoicePoint["kind"];
    points.push({ lane, kind, key: words[at + 1], options: [...words.subarray(at + 3, at + 3 + words[at + 2])] });
  }
  return points;
}
