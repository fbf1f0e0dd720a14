// Epochs as bands behind their lanes, and one-sided accesses as arrows to or from their target's lane.

import { ACCESS } from "../categories";
import { closingIndex } from "../one-sided";
import type { Row } from "../scene";
import { css } from "../theme";
import { firstAbove } from "./bisect";
import { FADED } from "./draw-calls";
import { drawUndelivered } from "./draw-links";
import { type Frame, TALL_PX } from "./frame";
import type { Pen } from "./pen";

const MAX_EPOCHS = 1500;
const LABEL_OVERHANG_PX = 120;

/** Returns false if a lane has too many in view to draw. */
export function drawEpochs(pen: Pen, frame: Frame): boolean {
  const { scene, palette, halfPx, geometry, visibleRows } = frame;
  if (!scene.oneSided.hasEpochs) return true;
  const colour = palette.categories[ACCESS];
  const reach = Math.min(geometry.lanePx / 2 - 1, halfPx + 4);
  const limit = Math.ceil(MAX_EPOCHS / visibleRows.length);
  let areAllDrawn = true;
  pen.setFont(`10.5px ${palette.sans}`);
  for (const { row, track, y, first, last } of visibleRows) {
    const epochs = scene.oneSided.epochsAt(row.lane, first, last - 1, limit + 1);
    if (epochs.length > limit) {
      areAllDrawn = false;
      continue;
    }
    let labelledUpTo = Number.NEGATIVE_INFINITY;
    for (const epoch of epochs) {
      const opening = epoch.openedBy.index;
      const left = frame.nearX(track.end[opening]);
      // It lasts while its closing call waits.
      const closing = closingIndex(epoch);
      const closingBody =
        closing < row.ids.length && frame.axis.kind === "logical" ? frame.axis.bodyOf(row.ids[closing]) : 0;
      const right = frame.nearX((track.end[closing] ?? track.exitAt) - closingBody);
      if (right <= left) continue;
      const [fill, border] = [epoch.exclusive ? 0.3 : 0.13, 0.55].map((alpha) => css(colour, alpha));
      pen.box(left - 3, y - reach, right + 3, y + reach + 1, fill, border);
      // Regions have their names in the same place.
      if (geometry.lanePx < TALL_PX || row.regions.length > 0 || left < labelledUpTo) continue;
      const x = Math.max(left, geometry.gutterPx + 2);
      const roomPx = right - x + LABEL_OVERHANG_PX;
      pen.text(epoch.description, x, y - reach - 6, colour, "left", roomPx);
      labelledUpTo = x + Math.min(roomPx, pen.widthOf(epoch.description)) + 6;
    }
  }
  return areAllDrawn;
}

/** An arrow follows the data. It ends where the access is known to be complete. */
export function drawAccesses(pen: Pen, frame: Frame, calls: readonly number[], widthPx: number): void {
  const { scene, halfPx } = frame;
  const inset = frame.axis.inset * frame.pxPerUnit;
  for (const call of calls) {
    const access = scene.oneSided.accesses.get(call);
    if (!access) continue;
    const colour = css(frame.palette.categories[ACCESS], frame.isInPast(call) ? 1 : FADED);
    const origin = frame.shapeOf(call);
    const target = scene.rowOf(access.target.worldRank);
    const targetY = frame.yOf(target);
    const isGet = access.kind === "get";
    const completer = isGet ? (access.releasedBy ?? access.completedBy) : access.completedBy;
    if (!completer) drawUndelivered(pen, frame, origin, targetY, colour);
    const side = Math.sign(targetY - origin.y);
    if (!completer || !side) continue;
    const fromX = origin.left + inset;
    const toX = Math.max(fromX, frame.shapeOf(completer.id).boxRight - inset);
    const atOrigin = origin.y + side * (halfPx + 1);
    const atTarget = targetY - side * (hasBoxAt(frame, target, isGet ? fromX : toX) ? halfPx + 1 : 2);
    const [fromY, toY] = isGet ? [atTarget, atOrigin] : [atOrigin, atTarget];
    pen.line([fromX, fromY, toX, toY], colour, widthPx);
    if (halfPx < 4) continue;
    pen.arrowhead(fromX, fromY, toX, toY, Math.min(8, 3 + halfPx / 2), colour);
    if (isGet) pen.disc(fromX, fromY, 2.5, colour);
  }
}

function hasBoxAt(frame: Frame, row: Row, x: number): boolean {
  const call = row.ids[firstAbove(frame.axis.tracks[row.index].end, frame.positionAt(x))];
  const shape = call === undefined ? null : frame.shapeOf(call);
  return shape !== null && shape.boxLeft <= x && x <= shape.boxRight;
}

/** Joins the two calls of each data race. */
export function drawRaces(pen: Pen, frame: Frame): void {
  for (const { picture } of frame.scene.findings) {
    if (picture?.kind !== "race") continue;
    const [a, b] = picture.sides.map(({ call }) => frame.shapeOf(call.id));
    const side = Math.sign(b.y - a.y);
    if (!side) continue;
    const [fromX, toX] = [a, b].map(({ boxLeft, boxRight }) => (boxLeft + boxRight) / 2);
    const reach = side * (frame.halfPx + 2);
    pen.line([fromX, a.y + reach, toX, b.y - reach], css(frame.palette.error), 2, [5, 3]);
  }
}
