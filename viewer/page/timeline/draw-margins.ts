// The ruler above the lanes and their names to the left.
import { threadOf } from "../../../runtime/trace/lane";
import { shortName, withoutObject } from "../categories";
import { laneName } from "../describe";
import { css } from "../theme";
import { firstAbove } from "./bisect";
import { type Frame, LABELLED_PX } from "./frame";
import type { Pen } from "./pen";

const TICK_PX = 110;
const CAPTION_PX = 14;
const MIN_NAMED_PX = 22;
const UNITS = ["ns", "µs", "ms", "s"];

/** Round times between `fromNs` and `toNs`, at least `leastNs` apart, with just the digits that tell them apart. */
export function ticksOf(fromNs: number, toNs: number, leastNs: number): { timeNs: number; label: string }[] {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, leastNs)));
  const stepNs = power * ([1, 2, 5].find((factor) => factor * power >= leastNs) ?? 10);
  const unit = Math.max(0, Math.min(UNITS.length - 1, Math.floor(Math.log10(toNs) / 3)));
  const digits = Math.max(0, 3 * unit - Math.floor(Math.log10(stepNs)));
  const first = Math.ceil(Math.max(0, fromNs) / stepNs);
  return Array.from({ length: Math.min(100, Math.floor(toNs / stepNs) - first + 1) }, (_, i) => {
    const timeNs = (first + i) * stepNs;
    return { timeNs, label: `${(timeNs / 1000 ** unit).toFixed(digits)} ${UNITS[unit]}` };
  });
}

export function drawRuler(pen: Pen, frame: Frame): void {
  const { palette, geometry } = frame;
  const { rulerPx } = geometry;
  pen.rect(0, 0, geometry.widthPx, rulerPx, css(palette.background));
  pen.rect(geometry.gutterPx, rulerPx - 1, geometry.widthPx, 1, css(palette.line));
  pen.setFont(`11px ${palette.sans}`);
  if (frame.axis.kind === "logical") {
    if (rulerPx < CAPTION_PX || (geometry.lanePx < LABELLED_PX && drawColumnNames(pen, frame))) return;
    pen.text("logical time: order, not duration  →", geometry.gutterPx + 4, rulerPx / 2, palette.muted, "left");
    return;
  }
  for (const { timeNs, label } of ticksOf(geometry.from, geometry.to, TICK_PX / frame.pxPerUnit)) {
    const x = Math.round(frame.xOf(timeNs));
    pen.rect(x, rulerPx / 4, 1, (3 * rulerPx) / 4, css(palette.line));
    pen.text(label, x + 5, rulerPx / 2, palette.muted, "left");
  }
}

/** Thin lanes have no room for names, so a call that all of them make in one column is named above it. */
function drawColumnNames(pen: Pen, frame: Frame): boolean {
  const { scene, visibleRows, geometry, palette } = frame;
  const { calls, names } = scene.history;
  const [top] = visibleRows;
  if (!top || top.last - top.first > geometry.widthPx / 10) return false;
  let hasDrawn = false;
  for (const call of top.row.ids.subarray(top.first, top.last)) {
    const { boxLeft, boxRight } = frame.shapeOf(call);
    const middle = frame.positionAt((boxLeft + boxRight) / 2);
    const isShared = ({ row, track }: (typeof visibleRows)[0]): boolean =>
      calls.name[row.ids[firstAbove(track.end, middle)]] === calls.name[call];
    if (boxRight - boxLeft < MIN_NAMED_PX || !visibleRows.every(isShared)) continue;
    const roomPx = boxRight - boxLeft + 4;
    const name = shortName(names.items[calls.name[call]]);
    const text = pen.widthOf(name) > roomPx ? withoutObject(name) : name;
    pen.text(text, (boxLeft + boxRight) / 2, geometry.rulerPx / 2, palette.muted, "center", roomPx);
    hasDrawn = true;
  }
  return hasDrawn;
}

export function drawNames(pen: Pen, frame: Frame): void {
  const { palette, geometry, shown } = frame;
  pen.rect(0, 0, geometry.gutterPx, geometry.heightPx, css(palette.background));
  pen.setFont(`${geometry.lanePx < 20 ? 11 : 12}px ${palette.sans}`);
  const every = 2 ** Math.ceil(Math.log2(Math.max(1, 14 / geometry.lanePx)));
  for (const { row, y } of frame.visibleRows) {
    if (shown.slots[row.index] % every !== 0 || y < geometry.rulerPx || y > geometry.heightPx) continue;
    pen.text(
      laneName(row.lane),
      14,
      Math.min(y + 1, geometry.heightPx - 5),
      threadOf(row.lane) > 0 ? palette.muted : palette.foreground,
      "left",
    );
  }
  if (frame.visibleRows.length === 0)
    pen.text("No rank passes the filters.", geometry.gutterPx + 4, geometry.rulerPx + 24, palette.muted, "left");
}
