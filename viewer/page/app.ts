import { createDetails } from "./details";
import { fill, h } from "./dom";
import type { Store } from "./store";
import { followKeys, followPointer } from "./timeline/controls";
import { Timeline } from "./timeline/timeline";
import { createToolbar } from "./toolbar";

const RESIZE_STEP_PX = 32;
const LOW = "(max-height: 479px)";
const NARROW = "(max-width: 959px)";

/** Everything that shows a trace. */
export function createApp(store: Store): HTMLElement {
  const app = h("div", { class: "app" });
  const [low, narrow] = [matchMedia(LOW), matchMedia(NARROW)];
  const chooseLayout = (): void => {
    const layout = low.matches ? "low" : narrow.matches ? "narrow" : "wide";
    app.dataset.layout = layout;
    store.set({ layout });
  };
  for (const query of [low, narrow]) query.addEventListener("change", chooseLayout);
  chooseLayout();

  const timeline = new Timeline(store);
  followPointer(timeline, store);
  followKeys(timeline, store);
  const details = createDetails(store, timeline.element);
  fill(
    app,
    createToolbar(store, timeline, details.controls),
    h("div", { class: "main" }, timeline.element, createSplitter(timeline), details.element),
  );
  return app;
}

function createSplitter(timeline: Timeline): HTMLElement {
  const splitter = h("hr", { class: "splitter", tabindex: 0, "aria-label": "Height of the timeline" });
  splitter.addEventListener("pointerdown", ({ pointerId }) => splitter.setPointerCapture(pointerId));
  splitter.addEventListener("pointermove", ({ pointerId, clientY }) => {
    if (splitter.hasPointerCapture(pointerId)) timeline.resize(clientY - timeline.element.getBoundingClientRect().top);
  });
  splitter.addEventListener("keydown", ({ key }) => {
    const step = { ArrowUp: -RESIZE_STEP_PX, ArrowDown: RESIZE_STEP_PX }[key];
    if (step) timeline.resize(timeline.element.offsetHeight + step);
  });
  return splitter;
}
