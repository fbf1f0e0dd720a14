// The timeline's pointer and keys.
import { describeSelection } from "../describe";
import { h } from "../dom";
import { openSource, siteOf } from "../panels/source";
import { placeOf, type Store } from "../store";
import { eventAt, type Move, moved } from "./pick";
import type { Timeline } from "./timeline";

const DRAG_PX = 4;
export const ZOOM_STEP = 1.6;
const PAN_PX = 120;
const CURSOR_PX = 10;

const MOVES: Readonly<Record<string, Move>> = {
  ArrowRight: "next",
  ArrowLeft: "previous",
  ArrowUp: "up",
  ArrowDown: "down",
  Home: "first",
  End: "last",
  p: "partner",
};

export function followPointer(timeline: Timeline, store: Store): void {
  const { canvas, lanes, viewport } = timeline;
  const tooltip = timeline.element.appendChild(h("div", { class: "tooltip", role: "tooltip", hidden: true }));
  let drag: { x: number; y: number; isOnRuler: boolean; hasMoved: boolean } | null = null;
  let isClick = false;

  const isOnRuler = (y: number): boolean => y < (timeline.frame?.geometry.rulerPx ?? 0);
  const putCursor = (x: number): void => {
    const { frame } = timeline;
    if (frame)
      store.set({
        cursor: {
          axis: frame.axis.kind,
          position: Math.max(frame.axis.from, Math.min(frame.axis.to, frame.positionAt(x))),
        },
      });
  };
  const hover = ({ offsetX, offsetY, clientX, clientY }: PointerEvent): void => {
    const { frame: present, laterFrame } = timeline;
    const isLater = present && laterFrame && present.positionAt(offsetX) > present.axis.to;
    const frame = isLater ? laterFrame : present;
    const event = frame && eventAt(frame, offsetX, offsetY);
    canvas.style.cursor = event && !isLater ? "pointer" : isOnRuler(offsetY) ? "col-resize" : "";
    tooltip.hidden = !event;
    if (!event) return;
    tooltip.textContent =
      describeSelection(frame.scene, event) + (isLater ? "\nFrom the run before you went back" : "");
    tooltip.style.left = "0";
    tooltip.style.left = `${Math.max(4, Math.min(clientX + 14, innerWidth - tooltip.offsetWidth - 8))}px`;
    tooltip.style.top = `${Math.max(0, Math.min(clientY + 18, innerHeight - tooltip.offsetHeight - 4))}px`;
  };

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { x: event.offsetX, y: event.offsetY, isOnRuler: isOnRuler(event.offsetY), hasMoved: false };
    tooltip.hidden = true;
    if (drag.isOnRuler) putCursor(event.offsetX);
  });
  canvas.addEventListener("pointermove", (event) => {
    const { offsetX: x, offsetY: y } = event;
    if (!drag) hover(event);
    else if (drag.isOnRuler) putCursor(x);
    else if (drag.hasMoved || Math.hypot(x - drag.x, y - drag.y) > DRAG_PX) {
      viewport.pan(drag.x - x);
      lanes.scrollTop += drag.y - y;
      drag = { x, y, isOnRuler: false, hasMoved: true };
    }
  });
  canvas.addEventListener("pointerup", () => {
    isClick = drag !== null && !drag.hasMoved && !drag.isOnRuler;
    drag = null;
  });
  canvas.addEventListener("click", ({ offsetX, offsetY, detail }) => {
    // The first click of a double click may have opened the details, and so moved the calls.
    if (detail > 1) return;
    if (!isClick || timeline.frame?.scene !== store.state.scene) return;
    const event = eventAt(timeline.frame, offsetX, offsetY);
    if (event) {
      store.select(event, { reveal: false });
    } else {
      store.set({ selection: null });
      putCursor(offsetX);
    }
  });
  canvas.addEventListener("pointercancel", () => {
    drag = null;
  });
  canvas.addEventListener("pointerleave", () => {
    tooltip.hidden = true;
  });
  canvas.addEventListener("dblclick", () => openSelected(store));
  canvas.addEventListener(
    "wheel",
    (event) => {
      const [dx, dy] = [event.deltaX, event.deltaY].map((delta) => (event.deltaMode === 0 ? delta : 30 * delta));
      const wantsZoom = event.ctrlKey || event.metaKey;
      if (!wantsZoom && (event.shiftKey || Math.abs(dx) > Math.abs(dy))) viewport.pan(dx || dy);
      else if (wantsZoom || lanes.scrollHeight <= lanes.clientHeight) {
        // A pinch comes as many small steps, and a wheel as a few large ones.
        viewport.zoom(
          Math.exp(-Math.max(-0.4, Math.min(0.4, dy * (wantsZoom ? 0.01 : 0.003)))),
          timeline.frame?.positionAt(event.offsetX),
        );
      } else return;
      tooltip.hidden = true;
      event.preventDefault();
    },
    { passive: false },
  );
}

export function followKeys(timeline: Timeline, store: Store): void {
  const { viewport } = timeline;
  const stepCursor = (px: number): void => {
    const { cursor } = store.state;
    const { axis } = store;
    const from = cursor?.axis === axis.kind ? cursor.position : px > 0 ? viewport.from : Math.min(axis.to, viewport.to);
    const position = Math.max(axis.from, Math.min(axis.to, from + px / (timeline.frame?.pxPerUnit ?? 1)));
    store.set({ cursor: { axis: axis.kind, position } });
    if (position < viewport.from || position > viewport.to) viewport.centre(position);
  };
  const frameSelection = (): void => {
    const { scene, selection } = store.state;
    const place = selection && placeOf(scene, store.axis, selection);
    if (place) viewport.frame(place.from, place.to, 2);
  };
  const zoomIn = (): void => zoom(timeline, store, ZOOM_STEP);
  const zoomOut = (): void => zoom(timeline, store, 1 / ZOOM_STEP);
  const actions: Record<string, () => void> = {
    "+": zoomIn,
    "=": zoomIn,
    w: zoomIn,
    "-": zoomOut,
    s: zoomOut,
    a: () => viewport.pan(-PAN_PX),
    d: () => viewport.pan(PAN_PX),
    "0": () => viewport.fit(),
    f: frameSelection,
    ",": () => stepCursor(-CURSOR_PX),
    ".": () => stepCursor(CURSOR_PX),
    t: () => store.set({ chosenAxis: store.axis.kind === "real" ? "logical" : "real" }),
    Enter: () => openSelected(store),
    Escape: () => store.set({ selection: null, cursor: null }),
  };
  timeline.lanes.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
    if (key in MOVES) {
      const next = moved(timeline.shown, store.state.selection, MOVES[key], viewport.from);
      if (next) store.select(next, { reveal: true });
    } else if (key in actions) actions[key]();
    else return;
    event.preventDefault();
  });
}

/** Around the cursor, where that is in view. */
export function zoom({ viewport }: Timeline, store: Store, factor: number): void {
  const { cursor } = store.state;
  const isInView =
    cursor?.axis === store.axis.kind && cursor.position >= viewport.from && cursor.position <= viewport.to;
  viewport.zoom(factor, isInView ? cursor.position : undefined);
}

function openSelected(store: Store): void {
  const { scene, selection } = store.state;
  const site = selection && siteOf(scene, selection);
  if (site) openSource(store, site);
}
