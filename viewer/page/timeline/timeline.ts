import { threadOf } from "../../../runtime/trace/lane";
import { describeSelection } from "../describe";
import { h } from "../dom";
import type { Matches } from "../filter";
import type { Row, Scene } from "../scene";
import { cached, placeOf, type Store, spanOf } from "../store";
import { css } from "../theme";
import { type Axis, type AxisKind, positionOf, realAxis } from "./axis";
import { CallPainter, drawLifelines } from "./draw-calls";
import { drawCollectives, drawMessages, drawOwnMessages, linksInView } from "./draw-links";
import { drawNames, drawRuler } from "./draw-margins";
import {
  drawCursor,
  drawFindings,
  drawOutputs,
  drawPast,
  drawPath,
  drawRegions,
  drawSelection,
  pathOn,
} from "./draw-marks";
import { drawAccesses, drawEpochs, drawRaces } from "./draw-one-sided";
import { Frame, LABELLED_PX, ShownRows } from "./frame";
import { type LaterRun, laterFrame, laterRunOf } from "./later-run";
import { Legend } from "./legend";
import { logicalAxis } from "./logical-axis";
import { focusOnCall, openingCall } from "./opening";
import { Overview } from "./overview";
import { Pen } from "./pen";
import { type Focus, Viewport } from "./viewport";

/** Lanes get this thin if all of them then fit. Otherwise they scroll, at the second height. */
const MIN_FITTED_LANE_PX = 2;
const MIN_LANE_PX = 6;
const TALL_LANE_PX = 52;
const MAX_LANE_PX = 68;
/** How much of an event must be in view. */
const REVEALED_PX = 60;
const RULER_PX = 24;
/** In a low window: with text, and where it has only the cursor. */
const LOW_RULER_PX = 15;
const BARE_RULER_PX = 8;
const LATER_RUN_ALPHA = 0.38;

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
  laterFrame: Frame | null = null;

  private readonly pen = new Pen(this.canvas);
  private readonly calls = new CallPainter(this.pen);
  private readonly overview = new Overview(this.viewport);
  private readonly spacer = h("div", {}, this.canvas);
  private readonly legend = new Legend();
  private readonly shownRowsOf = cached(
    (scene: Scene, axis: Axis, matches: Matches) => new ShownRows(scene, axis, matches),
  );
  private readonly pathOf = cached(pathOn);
  private readonly earlierAxisOf = cached((scene: Scene, kind: AxisKind) =>
    kind === "real" ? realAxis(scene) : logicalAxis(scene, realAxis(scene)),
  );
  private readonly laterRunOf = cached(laterRunOf);
  /** The finding's call whose lane has been scrolled into view. */
  private scrolledTo: number | null = null;
  private isPending = false;
  private isTall = false;
  private chosenHeightPx: number | null = null;

  constructor(private readonly store: Store) {
    const announcement = h("div", { class: "announcement", role: "status" });
    this.lanes.append(this.spacer);
    this.element = h(
      "section",
      { class: "timeline", "aria-label": "Timeline" },
      this.overview.element,
      this.lanes,
      this.legend.element,
      announcement,
    );
    this.lanes.addEventListener("scroll", () => this.invalidate());
    new ResizeObserver(() => this.invalidate()).observe(this.lanes);
    store.watch(["scene", "filter"], () => this.resize());
    let model = store.state.scene.model;
    store.watch(["scene"], () => {
      const { scene } = store.state;
      this.legend.show(scene);
      if (scene.model !== model) this.viewport.reset();
      model = scene.model;
    });
    store.watch(["scene", "layout", "palette", "chosenAxis", "filter", "selection", "cursor", "showsPath"], () =>
      this.invalidate(),
    );
    // The request may also open the details, so it waits for the new layout.
    store.watch(["reveal"], () => queueMicrotask(() => this.reveal()));
    store.watch(["selection"], () => {
      const { scene, selection } = store.state;
      if (selection) this.viewport.hold();
      announcement.textContent = selection ? describeSelection(scene, selection) : "";
    });
  }

  get shown(): ShownRows {
    return this.shownRowsOf(this.store.state.scene, this.store.axis, this.store.matches);
  }

  /** Without a height, it is as tall as its lanes, up to about half the page. */
  resize(heightPx = this.chosenHeightPx): void {
    this.chosenHeightPx = heightPx;
    const lanes = `${Math.max(2, this.store.matches.rows.length)} * var(--lane-height)`;
    const height = heightPx === null ? `min(var(--margins-height) + ${lanes}, var(--most-height))` : `${heightPx}px`;
    this.element.style.setProperty("--height", height);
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
      // A timeline that the details cover has no size.
      if (this.lanes.clientWidth > 0) this.draw();
    });
  }

  private get laterRun(): LaterRun | null {
    const { earlierRun } = this.store.state;
    const { shown } = this;
    return earlierRun && this.laterRunOf(shown, earlierRun, this.earlierAxisOf(earlierRun, shown.axis.kind));
  }

  /** The selection, else the first finding, else the end of a run that goes on. */
  private focus(axis: Axis): Focus | null {
    const { scene, selection, isLive } = this.store.state;
    if (selection) return { position: placeOf(scene, axis, selection).from, length: null };
    const call = openingCall(scene, axis, isLive);
    if (call !== null) return focusOnCall(scene, axis, call);
    return isLive ? { position: axis.to, length: null } : null;
  }

  private layOut(): Frame {
    const { store, lanes, viewport, shown, laterRun } = this;
    const { scene, palette, selection, layout, isLive } = store.state;
    const { axis, rows } = shown;
    const heightPx = lanes.clientHeight;
    const isBare = axis.kind === "logical" && (heightPx - BARE_RULER_PX - 2) / rows.length >= LABELLED_PX;
    const rulerPx = layout !== "low" ? RULER_PX : isBare ? BARE_RULER_PX : LOW_RULER_PX;
    const fittingPx = (heightPx - rulerPx - 2) / Math.max(1, rows.length);
    const leastPx = this.isTall ? TALL_LANE_PX : fittingPx < MIN_FITTED_LANE_PX ? MIN_LANE_PX : 0;
    const lanePx = Math.floor(Math.min(MAX_LANE_PX, Math.max(fittingPx, leastPx)));
    this.spacer.style.height = `${Math.max(heightPx, rulerPx + lanePx * rows.length)}px`;
    const gutterPx =
      scene.model.lanes.length > scene.model.ranks && rows.some(({ lane }) => threadOf(lane) > 0) ? 132 : 76;
    const widthPx = Math.max(gutterPx + 100, lanes.clientWidth);
    const end = laterRun ? laterRun.shown.axis.to + laterRun.shift : axis.to;
    viewport.adapt({ kind: axis.kind, from: axis.from, to: end }, widthPx - gutterPx, this.focus(axis));
    const findingAt = openingCall(scene, axis, isLive);
    if (findingAt !== null && findingAt !== this.scrolledTo && heightPx > 0) {
      const slot = shown.slots[scene.rowOf(scene.history.calls.lane[findingAt]).index];
      lanes.scrollTop = rulerPx + (slot + 0.5) * lanePx - heightPx / 2;
      this.scrolledTo = findingAt;
    }
    const { from, to } = viewport;
    return new Frame(
      shown,
      { widthPx, heightPx, gutterPx, rulerPx, lanePx, scrollPx: lanes.scrollTop, from, to },
      palette,
      selection && store.pastOf(scene, selection),
    );
  }

  private draw(): void {
    const { pen, store, laterRun } = this;
    const { scene, selection, cursor, showsPath } = store.state;
    const frame = this.layOut();
    const { axis, geometry } = frame;
    this.frame = frame;
    this.laterFrame = laterRun && laterFrame(frame, laterRun);
    pen.begin(geometry.widthPx, geometry.heightPx, frame.palette);
    if (this.laterFrame) this.drawLaterRun(this.laterFrame, frame.nearX(axis.to));
    if (selection) drawPast(pen, frame, selection);
    const leftOut = this.drawRun(frame, selection?.kind === "call" ? selection.id : null);
    if (showsPath) drawPath(pen, frame, this.pathOf(scene, axis));
    if (selection) drawSelection(pen, frame, selection);
    drawRaces(pen, frame);
    drawFindings(pen, frame);
    drawRuler(pen, frame);
    if (cursor) {
      const cut = store.cutOf(cursor);
      drawCursor(pen, frame, ({ row }) =>
        cursor.axis === axis.kind ? cursor.position : positionOf(axis, row, cut(row.lane)),
      );
    }
    drawNames(pen, frame);
    if (store.state.layout !== "low") this.overview.draw(frame);
    if (leftOut.length > 0) this.legend.say(`Zoom in to see ${leftOut.join(", ").replace(/, (\w+)$/, " and $1")}`);
    else if (selection && store.state.layout !== "low")
      this.legend.say("Highlighted: what happened before the selection");
    else this.legend.say(laterRun ? "Dimmed: the run before you went back" : "");
  }

  /** Returns the names of what is too dense to draw. */
  private drawRun(frame: Frame, selectedCall: number | null): string[] {
    const { pen } = this;
    const { messages, collectives, accesses } = linksInView(frame);
    const hasAllEpochs = drawEpochs(pen, frame);
    drawCollectives(pen, frame, collectives ?? []);
    drawLifelines(pen, frame);
    drawRegions(pen, frame);
    this.calls.draw(frame);
    if (messages) drawMessages(pen, frame, messages);
    if (accesses) drawAccesses(pen, frame, accesses, 1.2);
    if (selectedCall !== null) {
      drawOwnMessages(pen, frame, selectedCall);
      drawAccesses(pen, frame, [selectedCall], 2.5);
    }
    this.calls.drawLabels(frame);
    drawOutputs(pen, frame);
    const { history, oneSided } = frame.scene;
    return [
      !messages && history.messages.length > 0 && "messages",
      !collectives && history.collectives.length > 0 && "collectives",
      !accesses && oneSided.accesses.size > 0 && "accesses",
      !hasAllEpochs && "epochs",
    ].filter((name) => name !== false);
  }

  private drawLaterRun(frame: Frame, presentX: number): void {
    const { pen } = this;
    const { widthPx, heightPx } = frame.geometry;
    this.drawRun(frame, null);
    drawFindings(pen, frame);
    pen.rect(0, 0, presentX, heightPx, css(frame.palette.background));
    pen.rect(presentX, 0, widthPx - presentX, heightPx, css(frame.palette.background, 1 - LATER_RUN_ALPHA));
  }

  private reveal(): void {
    if (this.lanes.clientWidth === 0) return;
    const { scene, selection, cursor, reveal } = this.store.state;
    if (reveal?.what === "selection" && selection) {
      this.bringIntoView(placeOf(scene, this.store.axis, selection).from, scene.rowOf(spanOf(scene, selection).lane));
    } else if (reveal?.what === "cursor" && cursor) {
      // A lane that has ended or waits is behind the others, so the one that is furthest counts.
      const { axis, matches } = this.store;
      const cut = this.store.cutOf(cursor);
      const positions = matches.rows.map((row) => positionOf(axis, row, cut(row.lane)));
      this.bringIntoView(
        positions.reduce((a, b) => Math.max(a, b), axis.from),
        null,
      );
    }
  }

  private bringIntoView(position: number, row: Row | null): void {
    const frame = this.layOut();
    const { from, to, rulerPx, lanePx, heightPx } = frame.geometry;
    const end = Math.min(frame.axis.to, position + REVEALED_PX / frame.pxPerUnit);
    if (position < from || end > to) this.viewport.centre(Math.min(position, frame.axis.to));
    const y = row ? frame.yOf(row) : Number.NaN;
    if (y - lanePx / 2 < rulerPx || y + lanePx / 2 > heightPx) this.lanes.scrollTop += y - heightPx / 2;
  }
}
