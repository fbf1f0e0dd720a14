// The marks around the calls: regions, printed lines, findings, the selection and its past, the cursor.
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Cut } from "../../../runtime/analysis/model/types";
import type { PathSegment } from "../../../runtime/analysis/statistics/critical-path";
import type { Selection } from "../filter";
import type { Scene } from "../scene";
import { placeOf, spanOf } from "../store";
import { css, mix } from "../theme";
import { type Axis, positionOf } from "./axis";
import { firstAbove, nextAbove } from "./bisect";
import { type Frame, TALL_PX, type VisibleRow } from "./frame";
import type { Pen } from "./pen";

/** Regions and printed lines are thinned to about this many in a frame. */
const MAX_NOTES = 1500;
const MAX_FINDING_MARKS = 300;
const MAX_PATH_SEGMENTS = 500;
const MAX_TEXT = 160;

function noteSpacingPx({ visibleRows, geometry }: Frame): number {
  return Math.max(3, (visibleRows.length * geometry.widthPx) / MAX_NOTES);
}

/** How far above a lane's middle the regions of this depth are drawn. The innermost are nearest. */
export function regionRisePx(frame: Frame, depth: number, depths: number): number {
  const room = frame.geometry.lanePx / 2 - frame.halfPx;
  return Math.round(
    frame.halfPx + Math.min(room, 4) + (depths - 1 - depth) * Math.min(11, (room - 4) / Math.max(1, depths - 0.6)),
  );
}

export function drawRegions(pen: Pen, frame: Frame): void {
  const { palette, geometry } = frame;
  if (geometry.lanePx < 14) return;
  const colour = css(mix(palette.foreground, palette.background, 0.5));
  pen.setFont(`10.5px ${palette.sans}`);
  for (const { row, track, y } of frame.visibleRows) {
    const depths = geometry.lanePx < TALL_PX ? Math.min(1, track.regions.length) : track.regions.length;
    const least = (depths * noteSpacingPx(frame)) / frame.pxPerUnit;
    for (let depth = 0; depth < depths; depth++) {
      const { start, end } = track.regions[depth];
      const top = y - regionRisePx(frame, depth, depths);
      for (
        let i = firstAbove(end, geometry.from);
        i < start.length && start[i] <= geometry.to;
        i = nextAbove(end, start[i] + least, i + 1)
      ) {
        const left = Math.max(geometry.gutterPx - 1, Math.round(frame.xOf(start[i])));
        const right = Math.round(frame.nearX(end[i]));
        pen.rect(left, top, Math.max(1, right - left), 1, colour);
        if (right - left < 8) continue;
        for (const x of [left, right - 1]) pen.rect(x, top, 1, 4, colour);
        if (geometry.lanePx < TALL_PX) continue;
        pen.text(row.regions[depth][i].name.slice(0, MAX_TEXT), left + 2, top - 5, palette.muted, "left", right - left);
      }
    }
  }
}

export function drawOutputs(pen: Pen, frame: Frame): void {
  const { palette, geometry, halfPx } = frame;
  const isTall = geometry.lanePx >= TALL_PX;
  const least = Math.max(isTall ? 24 : 0, noteSpacingPx(frame)) / frame.pxPerUnit;
  pen.setFont(`10.5px ${palette.mono}`);
  for (const { row, track, y } of frame.visibleRows) {
    const { outputs } = track;
    for (
      let i = firstAbove(outputs, geometry.from), next = i;
      i < outputs.length && outputs[i] <= geometry.to;
      i = next
    ) {
      next = nextAbove(outputs, outputs[i] + least, i + 1);
      const { stream, text } = row.outputs[i];
      const colour = stream === "stderr" ? palette.error : palette.muted;
      const x = Math.round(frame.xOf(outputs[i])) + 0.5;
      const size = Math.min(4, halfPx);
      pen.polygon([x, y + 1, x + size, y + 2 + 1.5 * size, x - size, y + 2 + 1.5 * size], css(colour));
      if (!isTall) continue;
      const line = text.slice(0, MAX_TEXT).trim().replace(/\s+/g, " ") + (next > i + 1 ? ` (+${next - i - 1})` : "");
      const limit =
        next < outputs.length ? Math.min(geometry.widthPx, frame.xOf(outputs[next]) - 10) : geometry.widthPx - 4;
      const roomPx = limit - x + 4;
      if (roomPx >= 30)
        pen.rect(x - 5, y + halfPx + 6, Math.min(roomPx, pen.widthOf(line)) + 2, 10, css(palette.background, 0.85));
      pen.text(line, x - 4, y + halfPx + 11, colour, "left", roomPx);
    }
  }
}

/** Where the part of a lane that is in the selection's past ends. */
function pastEndX(frame: Frame, { row, track }: VisibleRow, past: Cut, selection: Selection): number {
  const { scene, axis } = frame;
  if (row.lane === spanOf(scene, selection).lane) return frame.nearX(placeOf(scene, axis, selection).to) + 4;
  if (past(row.lane) < 0) return frame.nearX(track.startAt);
  const count = scene.history.callCountAt(row.lane, past(row.lane));
  const reached = frame.nearX(positionOf(axis, row, past(row.lane)));
  return count === 0 ? reached : Math.max(reached, frame.nearX(track.end[count - 1]) + 4);
}

/** A band behind what happened before the selection. */
export function drawPast(pen: Pen, frame: Frame, selection: Selection): void {
  const { past, palette, geometry, halfPx } = frame;
  if (!past) return;
  const reach = Math.min(geometry.lanePx / 2, halfPx + 6);
  for (const visible of frame.visibleRows) {
    const [left, right] = [frame.nearX(visible.track.startAt), pastEndX(frame, visible, past, selection)];
    pen.rect(left, visible.y - reach, right - left, 2 * reach + 1, css(palette.accent, 0.16));
  }
}

export function drawSelection(pen: Pen, frame: Frame, selection: Selection): void {
  const { scene, axis, halfPx, palette } = frame;
  const y = frame.yOf(scene.rowOf(spanOf(scene, selection).lane));
  const { from, to } = placeOf(scene, axis, selection);
  const margin = selection.kind === "output" ? 7 : 3;
  if (!Number.isNaN(y))
    pen.box(
      frame.nearX(from) - margin,
      y - halfPx - 3,
      frame.nearX(to) + margin,
      y + halfPx + 4,
      null,
      css(palette.accent),
      2,
    );
}

/** An error's calls get a border. A warning's get a small mark, so that many warnings do not hide the run. */
export function drawFindings(pen: Pen, frame: Frame): void {
  const { palette, halfPx, geometry } = frame;
  let drawn = 0;
  pen.setFont(`700 10px ${palette.sans}`);
  for (const [call, { severity }] of frame.scene.findingByCall) {
    const { boxLeft, boxRight, y } = frame.shapeOf(call);
    if (!(y > 0 && y < geometry.heightPx && boxRight > geometry.gutterPx && boxLeft < geometry.widthPx)) continue;
    if (++drawn > MAX_FINDING_MARKS) return;
    const colour = css(palette[severity]);
    if (severity === "warning") {
      const [x, top, size] = [Math.round(boxLeft), y - halfPx, Math.min(8, 2 * halfPx + 1)];
      pen.polygon([x, top, x + size, top, x, top + size], colour);
      continue;
    }
    const left = Math.max(0, boxLeft - 1);
    const right = Math.min(geometry.widthPx - 7, Math.max(boxRight + 1, boxLeft + 4));
    pen.box(left, y - halfPx - 1, right, y + halfPx + 2, null, colour, halfPx < 3 ? 1 : 2);
    if (halfPx < 6) continue;
    pen.disc(right - 1, y - halfPx, 6.5, colour);
    pen.text("!", right - 1, y - halfPx + 0.5, palette.background, "center");
  }
}

/** The critical path on one axis. */
export interface Path {
  segments: readonly PathSegment[];
  from: Float64Array;
  to: Float64Array;
}

export function pathOn(scene: Scene, axis: Axis): Path {
  const { segments } = scene.statistics.criticalPath;
  const column = (key: "fromNs" | "toNs"): Float64Array =>
    Float64Array.from(segments, (segment) => positionOf(axis, scene.rowOf(segment.lane), segment[key]));
  return { segments, from: column("fromNs"), to: column("toNs") };
}

export function drawPath(pen: Pen, frame: Frame, { segments, from, to }: Path): void {
  const first = Math.max(0, firstAbove(to, frame.geometry.from) - 1);
  const last = Math.min(segments.length, firstAbove(from, frame.geometry.to) + 1);
  const stride = Math.ceil((last - first) / MAX_PATH_SEGMENTS);
  const colour = css(frame.palette.foreground);
  const yOf = (i: number): number => frame.yOf(frame.scene.rowOf(segments[i].lane)) + frame.halfPx + 2;
  for (let i = first; i < last; i += stride) {
    const [left, right] = [frame.nearX(from[i]), frame.nearX(to[i])];
    pen.rect(left, yOf(i) - 1, Math.max(1, right - left), 3, colour);
    if (stride === 1 && i + 1 < last)
      pen.line([right, yOf(i), frame.nearX(from[i + 1]), yOf(i + 1)], colour, 1, [2, 2]);
  }
}

/** `positionIn` gives the cursor's position on each lane; they differ when it was set on the other axis. */
export function drawCursor(pen: Pen, frame: Frame, positionIn: (visible: VisibleRow) => number): void {
  const { rulerPx, lanePx } = frame.geometry;
  const positions = frame.visibleRows.map(positionIn);
  const { leaveNs } = frame.scene.history.calls;
  // Nothing changes on a lane after its end, or in a call that has not returned, so there the line need not bend.
  const isSettled = frame.visibleRows.map(({ row: { ids }, track }, i) => {
    const last = ids.length - 1;
    const from = leaveNs[ids[last]] === NEVER ? track.start[last] : track.exitAt;
    return frame.xOf(positions[i]) >= frame.xOf(from) - 0.5;
  });
  let previous = positions[isSettled.indexOf(false)] ?? Math.max(...positions);
  const points = frame.visibleRows.flatMap(({ y }, i) => {
    previous = isSettled[i] ? Math.max(previous, positions[i]) : positions[i];
    const x = Math.round(frame.nearX(previous)) - 0.5;
    return [x, Math.max(rulerPx, y - lanePx / 2), x, y + lanePx / 2];
  });
  const colour = css(frame.palette.accent);
  const [x] = points;
  pen.line(points, colour, 1);
  pen.polygon([x - 5, rulerPx - 7, x + 5, rulerPx - 7, x, rulerPx + 1], colour);
}
