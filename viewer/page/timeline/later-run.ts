// After going back, the calls that the earlier run made from here on. They are drawn dimmed, after the present.
import { NEVER } from "../../../runtime/analysis/model/live";
import { siteKey } from "../../../runtime/trace/sites";
import { Matches, NO_FILTER } from "../filter";
import type { Row, Scene } from "../scene";
import type { Axis } from "./axis";
import { Frame, ShownRows } from "./frame";

/** Between the present and the first dimmed call, in logical time. */
const GAP = 14;

export interface LaterRun {
  /** The earlier run on its own axis, with the rows that the present one shows. */
  shown: ShownRows;
  /** Turns a position on that axis into one on the present axis. */
  shift: number;
  /** By row of the earlier run: how many of its calls the present run has finished. */
  repeated: readonly number[];
}

function finishedCount({ history }: Scene, { ids }: Row): number {
  return ids.length - (history.calls.leaveNs[ids[ids.length - 1]] === NEVER ? 1 : 0);
}

/** Whether `earlier` has more calls than `present`, and each lane of `present` is at a call that `earlier` also made. */
export function isAhead(earlier: Scene, present: Scene): boolean {
  const isOnTrack = ({ lane, ids }: Row): boolean => {
    if (!earlier.rowOf(lane)) return false;
    if (ids.length === 0) return true;
    const id = earlier.history.callsOf(lane)[ids.length - 1];
    if (id === undefined) return true;
    const [old, own] = [earlier.history.call(id), present.history.call(ids[ids.length - 1])];
    return old.name === own.name && siteKey(old.site) === siteKey(own.site);
  };
  const hasMore = (row: Row): boolean => earlier.history.callsOf(row.lane).length > row.ids.length;
  return present.rows.every(isOnTrack) && present.rows.some(hasMore);
}

/** Null once the present run has caught up with the earlier one, or has taken another way. */
export function laterRunOf(present: ShownRows, earlier: Scene, axis: Axis): LaterRun | null {
  if (!isAhead(earlier, present.scene)) return null;
  const repeated = earlier.rows.map(({ lane }) => {
    const row = present.scene.rowOf(lane);
    return row ? finishedCount(present.scene, row) : 0;
  });
  const start = axis.tracks.reduce((first, track, i) => Math.min(first, track.start[repeated[i]] ?? first), axis.to);
  const rows = present.rows.map(({ lane }) => earlier.rowOf(lane));
  return {
    shown: new ShownRows(earlier, axis, new Matches(earlier, NO_FILTER), rows),
    shift: present.axis.to - start + (axis.kind === "logical" ? GAP : 0),
    repeated,
  };
}

export function laterFrame({ geometry, palette }: Frame, { shown, shift, repeated }: LaterRun): Frame {
  const frame = new Frame(shown, { ...geometry, from: geometry.from - shift, to: geometry.to - shift }, palette, null);
  for (const visible of frame.visibleRows) visible.first = Math.max(visible.first, repeated[visible.row.index]);
  return frame;
}
