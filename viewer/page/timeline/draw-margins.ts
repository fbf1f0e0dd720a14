// The ruler above the lanes and their names to the left.
import { threadOf } from "../../../runtime/trace/lane";
import { laneName } from "../describe";
import { css } from "../theme";
import { type Frame, RULER_PX } from "./frame";
import type { Pen } from "./pen";

const TICK_PX = 110;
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
  pen.rect(0, 0, geometry.widthPx, RULER_PX, css(palette.paper));
  pen.rect(geometry.gutterPx, RULER_PX - 1, geometry.widthPx, 1, css(palette.line));
  pen.setFont(`11px ${palette.sans}`);
  if (frame.axis.kind === "logical") {
    pen.text("logical time: order, not duration  →", geometry.gutterPx + 4, 12, palette.muted, "left");
    return;
  }
  for (const { timeNs, label } of ticksOf(geometry.from, geometry.to, TICK_PX / frame.pxPerUnit)) {
    const x = Math.round(frame.xOf(timeNs));
    pen.rect(x, 7, 1, RULER_PX - 7, css(palette.line));
    pen.text(label, x + 5, 12, palette.muted, "left");
  }
}

export function drawNames(pen: Pen, frame: Frame): void {
  const { palette, geometry, sheet } = frame;
  pen.rect(0, 0, geometry.gutterPx, geometry.heightPx, css(palette.paper));
  pen.setFont(`${geometry.lanePx < 20 ? 11 : 12}px ${palette.sans}`);
  const every = 2 ** Math.ceil(Math.log2(Math.max(1, 14 / geometry.lanePx)));
  for (const { row, y } of frame.strips) {
    if (sheet.slots[row.index] % every !== 0 || y < RULER_PX) continue;
    pen.text(laneName(row.lane), 14, y + 1, threadOf(row.lane) > 0 ? palette.muted : palette.ink, "left");
  }
  if (frame.strips.length === 0)
    pen.text("No rank passes the filters.", geometry.gutterPx + 4, RULER_PX + 24, palette.muted, "left");
}
