// What one drawing of the timeline needs to know.
import { NEVER } from "../../../runtime/analysis/model/live";
import type { Cut } from "../../../runtime/analysis/model/types";
import { DIMMED, SEND } from "../categories";
import type { Matches } from "../filter";
import type { Row, Scene } from "../scene";
import type { Palette } from "../theme";
import type { Axis, Track } from "./axis";
import { firstAbove } from "./bisect";
import { Density } from "./density";

/** Lanes from this height on have the names of their calls. */
export const LABELLED_PX = 14;
/** Lanes from this height on have room for the text of regions and printed lines. */
export const TALL_PX = 44;

/** The filtered rows on one axis. It lasts for many frames. */
export class ShownRows {
  /** By row: its position among the shown rows, or -1. */
  readonly slots: Int32Array;
  private readonly densities = new Map<Row, Density>();

  constructor(
    readonly scene: Scene,
    readonly axis: Axis,
    readonly matches: Matches,
    readonly rows: readonly Row[] = matches.rows,
  ) {
    this.slots = new Int32Array(scene.rows.length).fill(-1);
    for (const [slot, row] of rows.entries()) this.slots[row.index] = slot;
  }

  categoryOf(call: number): number {
    return this.matches.calls?.[call] === 0 ? DIMMED : this.scene.categories[call];
  }

  densityOf(row: Row): Density {
    let density = this.densities.get(row);
    if (!density) {
      const categories = new Uint8Array(row.ids.length);
      for (let i = 0; i < categories.length; i++) categories[i] = this.categoryOf(row.ids[i]);
      density = new Density(this.axis.tracks[row.index], categories);
      this.densities.set(row, density);
    }
    return density;
  }
}

export interface Geometry {
  widthPx: number;
  heightPx: number;
  /** The width of the lanes' names, at the left. */
  gutterPx: number;
  rulerPx: number;
  lanePx: number;
  scrollPx: number;
  /** The stretch of the axis that is in view. */
  from: number;
  to: number;
}

/** A row on the screen, and its calls from `first` up to `last` that are in view. */
export interface VisibleRow {
  row: Row;
  track: Track;
  y: number;
  first: number;
  last: number;
}

/** Where a call is drawn: its whole span, and the box within that. */
export interface Shape {
  left: number;
  right: number;
  boxLeft: number;
  boxRight: number;
  y: number;
}

export class Frame {
  readonly scene: Scene;
  readonly axis: Axis;
  readonly pxPerUnit: number;
  /** Half the height of a call's box. */
  readonly halfPx: number;
  readonly visibleRows: VisibleRow[];
  /** The calls in view. */
  readonly callCount: number;

  constructor(
    readonly shown: ShownRows,
    readonly geometry: Geometry,
    readonly palette: Palette,
    /** What happened before the selection. */
    readonly past: Cut | null,
  ) {
    const { widthPx, heightPx, gutterPx, rulerPx, lanePx, scrollPx, from, to } = geometry;
    this.scene = shown.scene;
    this.axis = shown.axis;
    this.pxPerUnit = (widthPx - gutterPx) / (to - from);
    this.halfPx = Math.floor(
      lanePx >= TALL_PX ? Math.min(11, lanePx / 5) : Math.min(9, Math.max(1, (lanePx - 2) / 2), 2 + lanePx / 3.5),
    );
    this.visibleRows = shown.rows
      .slice(Math.floor(scrollPx / lanePx), Math.ceil((scrollPx + heightPx - rulerPx) / lanePx))
      .map((row) => {
        const track = this.axis.tracks[row.index];
        return { row, track, y: this.yOf(row), first: firstAbove(track.end, from), last: firstAbove(track.start, to) };
      });
    this.callCount = this.visibleRows.reduce((sum, { first, last }) => sum + last - first, 0);
  }

  xOf(position: number): number {
    return this.geometry.gutterPx + (position - this.geometry.from) * this.pxPerUnit;
  }

  /** Like `xOf`, but never far outside the canvas, where shapes would be slow and inexact. */
  nearX(position: number): number {
    return Math.max(-50, Math.min(this.geometry.widthPx + 50, this.xOf(position)));
  }

  positionAt(x: number): number {
    return this.geometry.from + (x - this.geometry.gutterPx) / this.pxPerUnit;
  }

  /** The middle of a row's lane; NaN if it is filtered out. */
  yOf(row: Row): number {
    const slot = this.shown.slots[row.index];
    const { rulerPx, lanePx, scrollPx } = this.geometry;
    return slot < 0 ? Number.NaN : Math.floor(rulerPx + (slot + 0.5) * lanePx - scrollPx);
  }

  /** True for every call while nothing is selected. */
  isInPast(call: number): boolean {
    const { calls } = this.scene.history;
    return !this.past || calls.enterNs[call] <= this.past(calls.lane[call]);
  }

  shapeOf(call: number): Shape {
    const { calls } = this.scene.history;
    const row = this.scene.rowOf(calls.lane[call]);
    const { start, end } = this.axis.tracks[row.index];
    const index = calls.index[call];
    const left = this.xOf(start[index]);
    const right = Math.max(this.xOf(end[index]), left + 1);
    const body = Math.min(Math.max(1, this.axis.bodyOf(call) * this.pxPerUnit), right - left);
    // A send acts and then waits; the others wait and then act.
    const boxLeft = this.scene.categories[call] === SEND || calls.leaveNs[call] === NEVER ? left : right - body;
    return { left, right, boxLeft, boxRight: boxLeft + body, y: this.yOf(row) };
  }
}
