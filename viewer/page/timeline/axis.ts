// The position of everything along the timeline, in real time or in logical time.
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Row, Scene } from "../scene";
import { firstAbove } from "./bisect";
import type { Spans } from "./density";

export type AxisKind = "logical" | "real";

/** The positions of a row's calls, its start and exit, its printed lines and its regions. */
export interface Track extends Spans {
  startAt: number;
  exitAt: number;
  outputs: Float64Array;
  regions: Spans[];
}

export interface Axis {
  kind: AxisKind;
  /** By row. */
  tracks: readonly Track[];
  /** The same rows in nanoseconds. */
  realTracks: readonly Track[];
  from: number;
  to: number;
  /** How far inside its call an arrow starts and ends. */
  inset: number;
  /** The length of a call's own box. The rest of its span is drawn as waiting. */
  bodyOf(call: number): number;
}

export function realAxis({ model, history, rows }: Scene): Axis {
  const { enterNs, leaveNs } = history.calls;
  const tracks = rows.map((row): Track => {
    const { ids, info } = row;
    const exitAt = Math.min(info.exitNs, model.timeNs);
    const start = new Float64Array(ids.length);
    const end = new Float64Array(ids.length);
    // A call from a callback lies inside another, which is cut short so that spans never overlap.
    for (let i = ids.length - 1, limit = exitAt; i >= 0; i--) {
      end[i] = Math.min(leaveNs[ids[i]], limit);
      start[i] = Math.min(enterNs[ids[i]], end[i]);
      limit = start[i];
    }
    const startAt = Math.min(info.startNs, start[0] ?? exitAt);
    return { start, end, startAt, exitAt, ...placeNotes(row, exitAt, (timeNs) => timeNs) };
  });
  const from = tracks.reduce((first, { startAt }) => Math.min(first, startAt), model.timeNs);
  const to = Math.max(model.timeNs, from + 1000);
  return { kind: "real", tracks, realTracks: tracks, from, to, inset: 0, bodyOf: () => Number.POSITIVE_INFINITY };
}

export function placeNotes(
  row: Row,
  exitAt: number,
  place: (timeNs: number) => number,
): Pick<Track, "outputs" | "regions"> {
  return {
    outputs: Float64Array.from(row.outputs.map(({ timeNs }) => place(timeNs))),
    regions: row.regions.map((regions) => ({
      start: Float64Array.from(regions.map(({ startNs }) => place(startNs))),
      end: Float64Array.from(regions.map(({ endNs }) => (endNs === NEVER ? exitAt : place(endNs)))),
    })),
  };
}

export function positionOf(axis: Axis, row: Row, timeNs: number): number {
  return axis.kind === "real" ? timeNs : convert(axis.realTracks[row.index], axis.tracks[row.index], timeNs);
}

export function timeAt(axis: Axis, row: Row, position: number): number {
  if (axis.kind === "real") return position;
  const track = axis.tracks[row.index];
  return position < track.startAt ? -1 : convert(track, axis.realTracks[row.index], position);
}

/** Converts a position between two tracks of one row, keeping its share of the call, or of the gap between calls. */
function convert(from: Track, to: Track, value: number): number {
  const next = firstAbove(from.start, value);
  const isInCall = next > 0 && value < from.end[next - 1];
  const bounds = ({ start, end, startAt, exitAt }: Track): [number, number] =>
    isInCall ? [start[next - 1], end[next - 1]] : [end[next - 1] ?? startAt, start[next] ?? exitAt];
  const [fromLow, fromHigh] = bounds(from);
  const [toLow, toHigh] = bounds(to);
  if (value >= fromHigh) return toHigh;
  return value <= fromLow ? toLow : toLow + ((value - fromLow) / (fromHigh - fromLow)) * (toHigh - toLow);
}
