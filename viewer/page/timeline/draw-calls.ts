// The lanes and their calls: as boxes while they are few, and else as a blend in each pixel, by the share that they cover.
import { NEVER } from "../../../runtime/analysis/model/live";
import { ROOT_PEER } from "../../../runtime/trace/events";
import { rankOf } from "../../../runtime/trace/lane";
import { CATEGORY_COUNT, COLLECTIVE, DIMMED, shortName, withoutObject } from "../categories";
import { h } from "../dom";
import { css, mix, type Palette, type Rgb } from "../theme";
import { positionOf } from "./axis";
import { firstAbove } from "./bisect";
import type { Frame, VisibleRow } from "./frame";
import type { Pen } from "./pen";

/** A frame draws at most about this many calls one by one, and this many of them with a border and a label. */
const MAX_PLAIN = 2500;
const MAX_LABELLED = 400;
const MAX_BUCKETS = 36_000;
/** The opacity of what did not happen before the selection. */
export const FADED = 0.45;
const MIN_LABELLED_PX = 15;
/** Among dense calls, those of this width are drawn as boxes. */
const WIDE_PX = 52;
const MIN_LABELLED_HALF_PX = 6;

/** By category, with DIMMED last. */
export function categoryColours({ categories, foreground, background }: Palette): Rgb[] {
  return [...categories, mix(foreground, background, 0.16)];
}

export function drawLifelines(pen: Pen, frame: Frame): void {
  const { foreground, background, error } = frame.palette;
  const isThin = frame.halfPx < MIN_LABELLED_HALF_PX;
  const colour = css(mix(foreground, background, isThin ? 0.15 : 0.45));
  for (const { row, track, y } of frame.visibleRows) {
    const [left, right] = [frame.nearX(track.startAt), frame.nearX(track.exitAt)];
    pen.rect(left, y, right - left, 1, colour);
    const size = Math.min(5, frame.halfPx);
    if (row.info.failure) {
      for (const side of [-size, size]) pen.line([right, y - side, right + 2 * size, y + side], css(error), 2.5);
    } else if (row.info.exitNs !== NEVER) {
      pen.rect(Math.round(right), y - size + 1, 1, 2 * size - 1, colour);
    }
  }
}

interface Label {
  name: string;
  font: string;
  x: number;
  y: number;
  roomPx: number;
  foreground: Rgb;
  fill: string;
}

export class CallPainter {
  private readonly pixels = h("canvas");
  private labels: Label[] = [];

  constructor(private readonly pen: Pen) {}

  draw(frame: Frame): void {
    const { visibleRows, palette } = frame;
    const colours = categoryColours(palette);
    const plotPx = frame.geometry.widthPx - frame.geometry.gutterPx;
    const isDense = frame.callCount > MAX_PLAIN || visibleRows.some(({ first, last }) => last - first > plotPx / 2);
    this.labels = [];
    if (isDense) this.drawShares(frame, colours);
    if (isDense && frame.halfPx < MIN_LABELLED_HALF_PX) return;
    for (const visible of visibleRows) {
      if (isDense) this.drawWideCalls(frame, visible, colours);
      else for (let i = visible.first; i < visible.last; i++) this.drawCall(frame, visible.row.ids[i], colours);
    }
  }

  /** The names in the boxes of the latest `draw`. They come after the arrows, so that no arrow crosses one. */
  drawLabels(frame: Frame): void {
    const { pen } = this;
    const reach = Math.min(7, frame.halfPx - 2);
    for (const { name, font, x, y, roomPx, foreground, fill } of this.labels) {
      pen.setFont(font);
      const text = pen.widthOf(name) > roomPx ? withoutObject(name) : name;
      const width = Math.min(roomPx, pen.widthOf(text) + 4);
      pen.rect(x - width / 2, y - reach, width, 2 * reach + 1, fill);
      pen.text(text, x, y + 1, foreground, "center", roomPx);
    }
  }

  private drawShares(frame: Frame, colours: readonly Rgb[]): void {
    const { visibleRows, geometry, shown, halfPx, past, axis } = frame;
    const plotPx = geometry.widthPx - geometry.gutterPx;
    const bucketPx = Math.ceil((plotPx * visibleRows.length) / MAX_BUCKETS);
    const buckets = Math.ceil(plotPx / bucketPx);
    const image = new ImageData(buckets, visibleRows.length);
    const shares = new Float32Array(buckets * CATEGORY_COUNT);
    const channels = Float32Array.from(colours.flat());
    const { data } = image;
    for (const [line, { row }] of visibleRows.entries()) {
      const lastInPast = past
        ? (frame.xOf(positionOf(axis, row, past(row.lane))) - geometry.gutterPx) / bucketPx
        : buckets;
      shown.densityOf(row).addShares(geometry.from, bucketPx / frame.pxPerUnit, shares.fill(0));
      for (let bucket = 0, at = 4 * line * buckets; bucket < buckets; bucket++, at += 4) {
        let red = 0;
        let green = 0;
        let blue = 0;
        let covered = 0;
        for (let category = 0; category < CATEGORY_COUNT; category++) {
          const share = shares[bucket * CATEGORY_COUNT + category];
          if (share === 0) continue;
          red += share * channels[3 * category];
          green += share * channels[3 * category + 1];
          blue += share * channels[3 * category + 2];
          covered += share;
        }
        if (covered < 1e-7) continue;
        data[at] = red / covered;
        data[at + 1] = green / covered;
        data[at + 2] = blue / covered;
        // Even the briefest call leaves a mark.
        data[at + 3] = (50 + 150 * covered) * (bucket > lastInPast ? FADED : 1);
      }
    }
    Object.assign(this.pixels, { width: buckets, height: visibleRows.length });
    this.pixels.getContext("2d")?.putImageData(image, 0, 0);
    for (const [line, { y }] of visibleRows.entries()) {
      this.pen.context.drawImage(
        this.pixels,
        0,
        line,
        buckets,
        1,
        geometry.gutterPx,
        y - halfPx,
        buckets * bucketPx,
        2 * halfPx + 1,
      );
    }
  }

  /** Samples the lane at steps of WIDE_PX, which finds every wide call without visiting the narrow ones. */
  private drawWideCalls(frame: Frame, { row, track, last }: VisibleRow, colours: readonly Rgb[]): void {
    const step = WIDE_PX / frame.pxPerUnit;
    for (let at = frame.geometry.from; at < frame.geometry.to; at += step) {
      const index = firstAbove(track.end, at);
      if (index >= last || track.start[index] > at || track.end[index] - track.start[index] < step) continue;
      this.drawCall(frame, row.ids[index], colours);
      at = track.end[index];
    }
  }

  private drawCall(frame: Frame, call: number, colours: readonly Rgb[]): void {
    const { pen } = this;
    const { scene, halfPx, palette, geometry } = frame;
    const { left, right, boxLeft, boxRight, y } = frame.shapeOf(call);
    const category = frame.shown.categoryOf(call);
    const isInPast = frame.isInPast(call);
    const colour = isInPast ? colours[category] : mix(colours[category], palette.background, FADED);
    const clip = (x: number): number => Math.max(geometry.gutterPx - 8, Math.min(geometry.widthPx + 8, x));
    const isOpen = scene.history.calls.leaveNs[call] === NEVER;
    if (right - left > boxRight - boxLeft + 9) {
      const thickPx = Math.min(5, halfPx);
      const points = [clip(left), y + 0.5, clip(right), y + 0.5];
      pen.line(points, css(mix(colour, palette.background, isOpen ? 0.8 : 0.55)), thickPx, isOpen ? [7, 4] : undefined);
    }
    const [from, to] = [clip(boxLeft), clip(boxRight)];
    const isNarrow = to - from < MIN_LABELLED_PX;
    if (isNarrow || halfPx < MIN_LABELLED_HALF_PX || this.labels.length >= MAX_LABELLED) {
      // In logical time, a local call is a dot on its lane.
      if (frame.axis.kind === "logical" && frame.axis.bodyOf(call) < MIN_LABELLED_PX && to - from >= 3) {
        pen.disc((from + to) / 2, y + 0.5, Math.min(halfPx, 4, (to - from) / 2), css(colour));
      } else {
        pen.rect(
          from,
          y - halfPx,
          Math.max(1, to - from - 0.5),
          2 * halfPx + 1,
          css(to - from > 6 ? mix(colour, palette.background, 0.6) : colour),
        );
      }
      return;
    }

    const isRoot = category === COLLECTIVE && isRootCall(frame, call);
    const fill = css(mix(colour, palette.background, isRoot ? 0.45 : 0.16));
    const isUnmodelled = scene.unmodelled.has(call);
    if (isUnmodelled) pen.context.setLineDash([3, 2]);
    pen.box(from, y - halfPx, to, y + halfPx + 1, fill, css(colour), isRoot ? 2 : 1);
    if (isUnmodelled) pen.context.setLineDash([]);
    const zoomedPx = frame.axis.kind === "logical" ? Math.round(12.4 * frame.pxPerUnit) : 12;
    this.labels.push({
      name: shortName(scene.history.names.items[scene.history.calls.name[call]]),
      font: `${isRoot && zoomedPx >= 10 ? 600 : 400} ${Math.max(zoomedPx < 7 ? 9 : 10, Math.min(12, zoomedPx, 2 * halfPx - 2))}px ${palette.sans}`,
      x: (from + to) / 2,
      y,
      roomPx: to - from - 3,
      foreground: category === DIMMED || !isInPast ? mix(palette.muted, palette.background, 0.8) : palette.foreground,
      fill,
    });
  }
}

export function isRootCall({ scene }: Frame, call: number): boolean {
  const { operations, calls } = scene.history;
  const root = operations.worldPeer[scene.started.first[call]];
  return root === ROOT_PEER || root === rankOf(calls.lane[call]);
}
