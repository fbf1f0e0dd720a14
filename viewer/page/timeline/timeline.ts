import { threadOf } from "../../../runtime/trace/lane";
import { describeSelection } from "../describe";
import { h } from "../dom";
import type { Matches } from "../filter";
import type { Row, Scene } from "../scene";
import { cached, placeOf, type Store, spanOf } from "../store";
import { TONE_LABELS, TONES } from "../tones";
import { type Axis, positionOf } from "./axis";
import { CallPainter, drawLifelines } from "./draw-calls";
import { drawCollectives, drawMessages, drawOwnMessages, linksInView } from "./draw-links";
import { drawNames, drawRuler } from "./draw-margins";
import {
  drawCursor,
  drawFaults,
  drawOutputs,
  drawPast,
  drawPath,
  drawRegions,
  drawSelection,
  pathOn,
} from "./draw-marks";
import { Frame, RULER_PX, Sheet } from "./frame";
import { Overview } from "./overview";
import { Pen } from "./pen";
import { Viewport } from "./viewport";

const MIN_LANE_PX = 6;
const TALL_LANE_PX = 52;
const MAX_LANE_PX = 68;
/** How much of an event must be in view. */
const REVEALED_PX = 60;

/** The overview, the lanes and the legend. */
export class Timeline {
  readonly canvas = h("canvas");
  readonly lanes = h("div", {
    class: "lanes",
    tabindex: 0,
    role: "application",
    "aria-label": "Timeline. Arrow keys select events.",
  });
  readonly element: HTMLElement;
  readonly viewport = new Viewport(() => this.invalidate());
  /** The latest drawing. */
  frame: Frame | null = null;

  private readonly pen = new Pen(this.canvas);
  private readonly calls = new CallPainter(this.pen);
  private readonly overview = new Overview(this.viewport);
  private readonly spacer = h("div", {}, this.canvas);
  private readonly remark = h("span", { class: "remark" });
  private readonly sheetOf = cached((scene: Scene, axis: Axis, matches: Matches) => new Sheet(scene, axis, matches));
  private readonly pathOf = cached(pathOn);
  private isPending = false;
  private isTall = false;
  private chosenHeightPx: number | null = null;

  constructor(private readonly store: Store) {
    const spoken = h("div", { class: "spoken", role: "status" });
    const keys = TONES.map((tone) =>
      h("span", {}, h("i", { class: "swatch", style: { "--tone": `var(--${tone})` } }), TONE_LABELS[tone]),
    );
    this.lanes.append(this.spacer);
    const legend = h("div", { class: "bar legend" }, keys, h("span", {}, "▲ printed"), this.remark);
    this.element = h(
      "section",
      { class: "timeline", "aria-label": "Timeline" },
      this.overview.element,
      this.lanes,
      legend,
      spoken,
    );
    this.lanes.addEventListener("scroll", () => this.invalidate());
    new ResizeObserver(() => this.invalidate()).observe(this.lanes);
    store.watch(["scene", "filter"], () => this.resize());
    store.watch(["scene", "palette", "chosenAxis", "filter", "selection", "cursor", "showsPath"], () =>
      this.invalidate(),
    );
    store.watch(["reveal"], () => this.reveal());
    store.watch(["selection"], () => {
      const { scene, selection } = store.state;
      spoken.textContent = selection ? describeSelection(scene, selection) : "";
    });
  }

  get sheet(): Sheet {
    return this.sheetOf(this.store.state.scene, this.store.axis, this.store.matches);
  }

  /** Without a height, it is as tall as its lanes, up to about half the page. */
  resize(heightPx = this.chosenHeightPx): void {
    this.chosenHeightPx = heightPx;
    const lanes = `${Math.max(2, this.store.matches.rows.length)} * var(--lane-height)`;
    this.element.style.height = heightPx === null ? `min(var(--margins-height) + ${lanes}, 62%)` : `${heightPx}px`;
  }

  /** Switches between lanes that fit the window and lanes that have room for labels. Returns whether they are tall. */
  toggleTall(): boolean {
    this.isTall = !this.isTall;
    this.invalidate();
    return this.isTall;
  }

  private invalidate(): void {
    if (this.isPending) return;
    this.isPending = true;
    requestAnimationFrame(() => {
      this.isPending = false;
      this.draw();
    });
  }

  private layOut(): Frame {
    const { store, lanes, viewport, sheet } = this;
    const { scene, palette, selection, isLive } = store.state;
    const { axis, matches } = sheet;
    const heightPx = lanes.clientHeight;
    const fittingPx = (heightPx - RULER_PX - 2) / Math.max(1, matches.rows.length);
    const lanePx = Math.floor(Math.min(MAX_LANE_PX, Math.max(fittingPx, this.isTall ? TALL_LANE_PX : MIN_LANE_PX)));
    this.spacer.style.height = `${Math.max(heightPx, RULER_PX + lanePx * matches.rows.length)}px`;
    const gutterPx =
      scene.model.lanes.length > scene.model.ranks && matches.rows.some(({ lane }) => threadOf(lane) > 0) ? 132 : 76;
    const widthPx = Math.max(gutterPx + 100, lanes.clientWidth);
    const faulty = scene.findings[0]?.calls[0];
    const focus = selection ?? (faulty && ({ kind: "call", id: faulty.id } as const));
    viewport.adapt(axis, widthPx - gutterPx, focus ? placeOf(scene, axis, focus).from : isLive ? axis.to : null);
    const { from, to } = viewport;
    return new Frame(
      sheet,
      { widthPx, heightPx, gutterPx, lanePx, scrollPx: lanes.scrollTop, from, to },
      palette,
      selection && store.pastOf(scene, selection),
    );
  }

  private draw(): void {
    const { pen, store } = this;
    const { scene, selection, cursor, showsPath } = store.state;
    const frame = this.layOut();
    const { axis, geometry } = frame;
    const { messages, collectives } = linksInView(frame);
    this.frame = frame;
    pen.begin(geometry.widthPx, geometry.heightPx, frame.palette);
    if (selection) drawPast(pen, frame, selection);
    drawCollectives(pen, frame, collectives ?? []);
    drawLifelines(pen, frame);
    drawRegions(pen, frame);
    this.calls.draw(frame);
    if (messages) drawMessages(pen, frame, messages);
    if (selection?.kind === "call") drawOwnMessages(pen, frame, selection.id);
    this.calls.drawLabels(frame);
    drawOutputs(pen, frame);

    if (showsPath) drawPath(pen, frame, this.pathOf(scene, axis));
    if (selection) drawSelection(pen, frame, selection);
    drawFaults(pen, frame);
    drawRuler(pen, frame);
    if (cursor) {
      const cut = store.cutOf(cursor);
      drawCursor(pen, frame, ({ row }) =>
        cursor.axis === axis.kind ? cursor.position : positionOf(axis, row, cut(row.lane)),
      );
    }
    drawNames(pen, frame);
    this.overview.draw(frame);
    const hidden = [!messages && "messages", !collectives && "collectives"].filter(Boolean).join(" and ");
    const remark = hidden ? `Zoom in to see ${hidden}` : selection ? "Lit: what happened before the selection" : "";
    if (this.remark.textContent !== remark) this.remark.textContent = remark;
  }

  private reveal(): void {
    const { scene, selection, cursor, reveal } = this.store.state;
    if (reveal?.what === "selection" && selection) {
      this.bringIntoView(placeOf(scene, this.store.axis, selection).from, scene.rowOf(spanOf(scene, selection).lane));
    } else if (reveal?.what === "cursor" && cursor) {
      const [row] = this.store.matches.rows;
      if (row) this.bringIntoView(positionOf(this.store.axis, row, this.store.cutOf(cursor)(row.lane)), null);
    }
  }

  private bringIntoView(position: number, row: Row | null): void {
    const frame = this.layOut();
    const { from, to, lanePx, heightPx } = frame.geometry;
    const end = Math.min(frame.axis.to, position + REVEALED_PX / frame.pxPerUnit);
    if (position < from || end > to) this.viewport.centre(Math.min(position, frame.axis.to));
    const y = row ? frame.yOf(row) : Number.NaN;
    if (y - lanePx / 2 < RULER_PX || y + lanePx / 2 > heightPx) this.lanes.scrollTop += y - heightPx / 2;
  }
}
