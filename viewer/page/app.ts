import { h } from "./dom";
import { createPanes } from "./panes";
import type { Store } from "./store";
import { followKeys, followPointer } from "./timeline/controls";
import { Timeline } from "./timeline/timeline";
import { createToolbar } from "./toolbar";

const RESIZE_STEP_PX = 32;

/** Everything that shows a trace. */
export function createApp(store: Store): HTMLElement {
  const timeline = new Timeline(store);
  followPointer(timeline, store);
  followKeys(timeline, store);
  return h(
    "div",
    { class: "app" },
    createToolbar(store, timeline),
    timeline.element,
    createSplitter(timeline),
    createPanes(store, timeline.element),
  );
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
