// From the pointer or a key to an event.

import { DIMMED } from "../categories";
import type { Selection } from "../filter";
import { type Row, SEND_KIND } from "../scene";
import { placeOf, spanOf } from "../store";
import { firstAbove } from "./bisect";
import type { Spans } from "./density";
import { regionRisePx } from "./draw-marks";
import { type Frame, type ShownRows, TALL_PX } from "./frame";

const SLACK_PX = 4;
const MAX_EPOCHS = 64;

/** The index of the span nearest to `position`, and how far off it is. */
function nearest({ start, end }: Spans, position: number): { index: number; distance: number } {
  const after = firstAbove(end, position);
  const toAfter = after < start.length ? Math.max(0, start[after] - position) : Number.POSITIVE_INFINITY;
  const toBefore = after > 0 ? position - end[after - 1] : Number.POSITIVE_INFINITY;
  return toBefore < toAfter ? { index: after - 1, distance: toBefore } : { index: after, distance: toAfter };
}

export function eventAt(frame: Frame, x: number, y: number): Selection | null {
  const { geometry, halfPx } = frame;
  const visible = frame.visibleRows.find((each) => Math.abs(each.y - y) <= geometry.lanePx / 2);
  if (!visible || x < geometry.gutterPx || y < geometry.rulerPx) return null;
  const { row, track } = visible;
  const position = frame.positionAt(x);
  const slack = SLACK_PX / frame.pxPerUnit;
  const call = nearest(track, position);
  const isOnLane = Math.abs(y - visible.y) <= halfPx + 2;
  const output = nearest({ start: track.outputs, end: track.outputs }, position);
  const isOnOutput = output.distance <= 1.5 * slack && y >= visible.y - 2;
  if (isOnLane && call.index >= visible.first && call.distance <= (isOnOutput ? 0 : slack))
    return { kind: "call", id: row.ids[call.index] };
  if (isOnOutput) return { kind: "output", output: row.outputs[output.index] };
  const depths = geometry.lanePx < TALL_PX ? Math.min(1, track.regions.length) : track.regions.length;
  for (let depth = depths - 1; depth >= 0; depth--) {
    const { index, distance } = nearest(track.regions[depth], position);
    const isUnder = y >= visible.y - regionRisePx(frame, depth, depths) - 10 && y <= visible.y + halfPx;
    if (isUnder && distance <= slack) return { kind: "region", region: row.regions[depth][index] };
  }
  // An epoch stands for the call that opens it.
  const next = firstAbove(track.start, position);
  const epoch = isOnLane && frame.scene.oneSided.epochsAt(row.lane, next, next - 1, MAX_EPOCHS).at(-1);
  return epoch && position <= track.exitAt ? { kind: "call", id: epoch.openedBy.id } : null;
}

/** The kept call or printed line that follows or precedes `position` in a row. */
function neighbour(
  shown: ShownRows,
  row: Row,
  position: number,
  step: 1 | -1,
  from: Selection | null,
): Selection | null {
  const track = shown.axis.tracks[row.index];
  const beside = (starts: Float64Array, own: number): number =>
    own >= 0 ? own + step : firstAbove(starts, position) - (step < 0 ? 1 : 0);
  let call = beside(track.start, from?.kind === "call" ? shown.scene.history.calls.index[from.id] : -1);
  while (call >= 0 && call < row.ids.length && shown.categoryOf(row.ids[call]) === DIMMED) call += step;
  const output = beside(track.outputs, from?.kind === "output" ? row.outputs.indexOf(from.output) : -1);
  if (row.outputs[output] && !(step * track.start[call] < step * track.outputs[output]))
    return { kind: "output", output: row.outputs[output] };
  return row.ids[call] === undefined ? null : { kind: "call", id: row.ids[call] };
}

export type Move = "next" | "previous" | "first" | "last" | "up" | "down" | "partner";

/** Where a key takes the selection; null if it stays. Without a selection, it starts at `position`. */
export function moved(shown: ShownRows, selection: Selection | null, move: Move, position: number): Selection | null {
  const { scene, axis, matches } = shown;
  const row = selection && scene.rowOf(spanOf(scene, selection).lane);
  if (!selection || !row || shown.slots[row.index] < 0) {
    const first = matches.rows.find(({ ids }) => ids.length > 0);
    return first ? neighbour(shown, first, position, 1, null) : null;
  }
  const { from, to } = placeOf(scene, axis, selection);
  if (move === "next" || move === "previous") return neighbour(shown, row, from, move === "next" ? 1 : -1, selection);
  if (move === "first") return neighbour(shown, row, Number.NEGATIVE_INFINITY, 1, null);
  if (move === "last") return neighbour(shown, row, Number.POSITIVE_INFINITY, -1, null);
  if (move === "partner") return selection.kind === "call" ? partnerOf(shown, selection.id) : null;
  const slot = shown.slots[row.index];
  const beyond = move === "down" ? matches.rows.slice(slot + 1) : matches.rows.slice(0, slot).reverse();
  const other = beyond.find(({ ids }) => ids.length > 0);
  const middle = axis.kind === "logical" ? to - 1 : (from + to) / 2;
  return other ? { kind: "call", id: other.ids[nearest(axis.tracks[other.index], middle).index] } : null;
}

/** The other end of the call's first message, or the next member of its collective. */
function partnerOf({ scene }: ShownRows, call: number): Selection | null {
  const { operations, collectives } = scene.history;
  const own = scene.started.first[call] >= 0 ? scene.started.first[call] : scene.completed.first[call];
  if (own < 0) return null;
  if (operations.collective[own] >= 0) {
    const part = operations.previousPart[own];
    return { kind: "call", id: operations.call[part >= 0 ? part : collectives.lastPart[operations.collective[own]]] };
  }
  const partner = operations.partner[own];
  if (partner < 0) return null;
  const receiver = operations.kind[own] === SEND_KIND ? operations.completedBy[partner] : -1;
  return { kind: "call", id: receiver >= 0 ? receiver : operations.call[partner] };
}
