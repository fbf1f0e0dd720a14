// Where everything stands along the timeline, in real time or in logical time.
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Row, Scene } from "../scene";
import { firstAbove } from "./bisect";
import type { Spans } from "./density";

export type AxisKind = "logical" | "real";

/** A row's calls, and the rest of it, as positions. */
export interface Track extends Spans {
  birth: number;
  death: number;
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
    const death = Math.min(info.exitNs, model.timeNs);
    const start = new Float64Array(ids.length);
    const end = new Float64Array(ids.length);
    // A call from a callback lies inside another, which is cut short so that spans never overlap.
    for (let i = ids.length - 1, limit = death; i >= 0; i--) {
      end[i] = Math.min(leaveNs[ids[i]], limit);
      start[i] = Math.min(enterNs[ids[i]], end[i]);
      limit = start[i];
    }
    const birth = Math.min(info.startNs, start[0] ?? death);
    return { start, end, birth, death, ...placeNotes(row, death, (timeNs) => timeNs) };
  });
  const from = tracks.reduce((first, { birth }) => Math.min(first, birth), model.timeNs);
  const to = Math.max(model.timeNs, from + 1000);
  return { kind: "real", tracks, realTracks: tracks, from, to, inset: 0, bodyOf: () => Number.POSITIVE_INFINITY };
}

export function placeNotes(
  row: Row,
  death: number,
  place: (timeNs: number) => number,
): Pick<Track, "outputs" | "regions"> {
  return {
    outputs: Float64Array.from(row.outputs.map(({ timeNs }) => place(timeNs))),
    regions: row.regions.map((regions) => ({
      start: Float64Array.from(regions.map(({ startNs }) => place(startNs))),
      end: Float64Array.from(regions.map(({ endNs }) => (endNs === NEVER ? death : place(endNs)))),
    })),
  };
}

export function positionOf(axis: Axis, row: Row, timeNs: number): number {
  return axis.kind === "real" ? timeNs : carry(axis.realTracks[row.index], axis.tracks[row.index], timeNs);
}

export function timeAt(axis: Axis, row: Row, position: number): number {
  if (axis.kind === "real") return position;
  const track = axis.tracks[row.index];
  return position < track.birth ? -1 : carry(track, axis.realTracks[row.index], position);
}

/** The point of `to` that is as far through the same call, or the same gap between calls. */
function carry(from: Track, to: Track, value: number): number {
  const next = firstAbove(from.start, value);
  const isInCall = next > 0 && value < from.end[next - 1];
  const bounds = ({ start, end, birth, death }: Track): [number, number] =>
    isInCall ? [start[next - 1], end[next - 1]] : [end[next - 1] ?? birth, start[next] ?? death];
  const [fromLow, fromHigh] = bounds(from);
  const [toLow, toHigh] = bounds(to);
  if (value >= fromHigh) return toHigh;
  return value <= fromLow ? toLow : toLow + ((value - fromLow) / (fromHigh - fromLow)) * (toHigh - toLow);
}
