// A data race as its two byte ranges, one above the other, with the bytes that they share marked.
import { formatRanges, type Ranges } from "../../../runtime/analysis/races/byte-ranges";
import type { RacePicture } from "../../../runtime/analysis/races/picture";
import { shortName } from "../categories";
import { laneName } from "../describe";
import { type Child, h, hint, svg } from "../dom";
import type { Store } from "../store";
import { button, picture } from "./graph";
import { selectCall, withCode } from "./parts";

const WIDTH_PX = 340;
const ROW_PX = 40;
const BAR_PX = 16;
const MAX_RUNS = 400;
/** Elements get lines between them while they are at least this wide. */
const MIN_ELEMENT_PX = 8;
/** All of a window's part is drawn if the accesses span at least this share of it. */
const MIN_SHARE = 1 / 16;

export function racePicture(store: Store, { memory, bytes, unit, sides, common }: RacePicture): Child {
  const ends = sides.flatMap(({ ranges }) => (ranges.length > 0 ? [ranges[0], ranges[ranges.length - 1]] : []));
  if (ends.length === 0) return null;
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const isWhole = bytes !== null && high <= bytes && high - low >= MIN_SHARE * bytes;
  const [from, to] = isWhole ? [0, bytes] : [low, high];
  const xOf = (byte: number): number => 1 + ((byte - from) / (to - from || 1)) * (WIDTH_PX - 2);
  const runs = (ranges: Ranges, y: number, height: number, kind: string): Child =>
    Array.from({ length: Math.min(MAX_RUNS, ranges.length / 2) }, (_, i) => {
      const x = xOf(ranges[2 * i]);
      return svg("rect", { class: kind, x, y, width: Math.max(2, xOf(ranges[2 * i + 1]) - x), height });
    });
  const step = Math.max(1, unit);
  const borders = xOf(from + step) - xOf(from) < MIN_ELEMENT_PX ? 0 : Math.ceil((to - from) / step) - 1;
  const rows = sides.map(({ lane, call, name, writes, ranges }, i) => {
    const y = (i + 1) * ROW_PX - BAR_PX - 4;
    const label = `${laneName(lane)}: ${shortName(name)} ${writes ? "writes" : "reads"} ${formatRanges(ranges)}`;
    const lines = Array.from({ length: borders }, (_, k) => `M${xOf(from + (k + 1) * step)},${y}v${BAR_PX}`);
    return svg(
      "g",
      { ...button(label, () => selectCall(store, call)), style: { "--colour": "var(--access)" } },
      svg("title", {}, label),
      svg("text", { class: "from-start", x: 1, y: y - 10 }, label.length > 54 ? `${label.slice(0, 53)}…` : label),
      runs([from, to], y, BAR_PX, "gap"),
      svg("path", { class: "gap", d: lines.join("") }),
      runs(ranges, y, BAR_PX, "node"),
      runs(common, y, BAR_PX, "shared"),
    );
  });
  const y = 2 * ROW_PX + 6;
  return [
    h("h3", {}, withCode(memory[0].toUpperCase() + memory.slice(1))),
    picture(
      "The two byte ranges",
      WIDTH_PX,
      y + 8,
      rows,
      svg("text", { class: "caption from-start", x: 1, y }, `byte ${from}`),
      svg("text", { class: "caption from-end", x: WIDTH_PX - 1, y }, `byte ${to - 1}`),
    ),
    hint(h("i", { class: "swatch error" }), `Both touch ${formatRanges(common)}.`),
  ];
}
