import { baseName, plural } from "../../runtime/analysis/text";
import type { EndReason } from "../../runtime/trace/events";
import { showDialog } from "./dialog";
import { choice, dropdown, facts, fill, h } from "./dom";
import { type Filter, NO_FILTER, parseRanges } from "./filter";
import { countText, listLabel } from "./panels/parts";
import type { Store } from "./store";
import { ZOOM_STEP, zoom } from "./timeline/controls";
import type { Timeline } from "./timeline/timeline";

const MAX_CHOICES = 500;

const ENDINGS: Record<EndReason, string> = {
  finished: "",
  stuck: "stuck",
  failed: "ended by an error",
  timeout: "timed out",
  interrupted: "interrupted",
};

const KEYS: [string, string][] = [
  ["← →", "Previous or next event of the lane"],
  ["↑ ↓", "The lane above or below"],
  ["Home, End", "First or last event of the lane"],
  ["P", "The partner of the selected call"],
  ["Enter", "Open its source line"],
  ["Escape", "Clear the selection and the cursor"],
  ["+ −, W S", "Zoom; also the wheel, with Ctrl where the lanes scroll"],
  ["A D", "Pan; also by dragging"],
  ["F, 0", "Zoom to the selection, or to the whole run"],
  [", .", "Move the time cursor; also by dragging along the ruler"],
  ["T", "Logical or real time"],
  ["/", "Search; Enter and Shift+Enter go through what is found"],
];

export function createToolbar(store: Store, timeline: Timeline, detailsControls: HTMLElement): HTMLElement[] {
  const title = h("div", { class: "title" });
  const axes = h("div");
  store.watch(["scene", "isLive", "chosenAxis"], () => {
    const { model, history, unchecked } = store.state.scene;
    const { program, settings } = model.header;

    const ending = model.end ? ENDINGS[model.end.reason] : store.state.isLive ? "live" : "cut off";
    const summary = [
      plural(model.ranks, "rank"),
      plural(history.calls.length, "call"),
      settings.buffering === "none" && "unbuffered",
      ending,
      unchecked.length > 0 && "checked only in part",
    ]
      .filter(Boolean)
      .join(" · ");
    fill(title, h("h1", { title: program }, baseName(program)), h("span", { class: "muted", title: summary }, summary));
    fill(
      axes,
      choice("Time axis", { logical: "Logical", real: "Real time" }, store.axis.kind, (chosenAxis) =>
        store.set({ chosenAxis }),
      ),
    );
  });

  const button = (text: string, label: string, click: () => void): HTMLButtonElement =>
    h("button", { title: label, "aria-label": label, on: { click } }, text);
  const tall: HTMLButtonElement = button("↕", "Tall lanes", () =>
    tall.setAttribute("aria-pressed", String(timeline.toggleTall())),
  );
  const zooms = h(
    "div",
    { class: "choice", role: "group", "aria-label": "Zoom" },
    button("−", "Zoom out", () => zoom(timeline, store, 1 / ZOOM_STEP)),
    button("+", "Zoom in", () => zoom(timeline, store, ZOOM_STEP)),
    button("Fit", "Fit the whole run", () => timeline.viewport.fit()),
    tall,
  );
  const { bar, toggle } = createFilters(store);
  const help = button("?", "Keys", () => showDialog("Keys in the timeline", facts(KEYS)));
  return [
    h("header", { class: "bar toolbar" }, title, axes, zooms, createSearch(store), toggle, help, detailsControls),
    bar,
  ];
}

function change(store: Store, patch: Partial<Filter>): void {
  store.set({ filter: { ...store.state.filter, ...patch } });
}

function createSearch(store: Store): HTMLElement {
  const input = h("input", {
    type: "search",
    placeholder: "Search",
    "aria-label": "Search calls, source lines, regions and output",
    size: 14,
  });
  const count = h("span", { class: "muted together", role: "status" });
  let current = -1;
  const showCount = (): void => {
    const { hitCount } = store.matches;
    count.hidden = !input.value.trim();
    count.textContent =
      current < 0 ? `${countText(hitCount)} found` : `${countText(current + 1)} of ${countText(hitCount)}`;
  };
  input.addEventListener("input", () => change(store, { text: input.value }));
  input.addEventListener("keydown", ({ key, shiftKey }) => {
    const { matches } = store;
    if (key !== "Enter" || matches.hitCount === 0) return;
    current = ((shiftKey ? Math.max(0, current) - 1 : current + 1) + matches.hitCount) % matches.hitCount;
    store.select(matches.hit(current), { reveal: true });
    showCount();
  });
  store.watch(["filter", "scene"], () => {
    current = -1;
    showCount();
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || event.target instanceof HTMLInputElement) return;
    input.focus();
    event.preventDefault();
  });
  return h("div", { class: "bar", role: "search" }, input, count);
}

function createFilters(store: Store): { bar: HTMLElement; toggle: HTMLElement } {
  const rangesField = (label: string, key: "ranks" | "tags", placeholder: string): HTMLElement => {
    const input = h("input", { placeholder, title: "Numbers and ranges, such as 0-3, 8" });
    input.addEventListener("input", () => {
      const ranges = parseRanges(input.value);
      input.setAttribute("aria-invalid", String(ranges === undefined));
      if (ranges !== undefined) change(store, { [key]: ranges });
    });
    return h("label", {}, label, input);
  };
  const [comms, calls] = [h("label"), h("label")];
  const clear = (): void => {
    for (const input of bar.querySelectorAll("input")) Object.assign(input, { value: "", ariaInvalid: "false" });
    change(store, { ...NO_FILTER, text: store.state.filter.text });
  };
  const bar: HTMLElement = h(
    "div",
    { class: "bar filters", role: "group", "aria-label": "Filters", hidden: true },
    rangesField("Ranks", "ranks", "all, or 0-3, 8"),
    comms,
    calls,
    rangesField("Tags", "tags", "all"),
    h("button", { on: { click: clear } }, "Clear"),
  );
  const toggle = h("button", { "aria-expanded": "false" });
  toggle.addEventListener("click", () => {
    bar.hidden = !bar.hidden;
    toggle.setAttribute("aria-expanded", String(!bar.hidden));
  });

  let listed = "";
  store.watch(["scene", "filter"], () => {
    const { scene, filter } = store.state;
    const active = [filter.ranks, filter.comm, filter.call, filter.tags].filter((value) => value !== null).length;
    toggle.textContent = active > 0 ? `Filters (${active})` : "Filters";
    const labels = scene.history.communicators.slice(0, MAX_CHOICES).map(listLabel);
    const names = scene.history.names.items.toSorted();
    // Replacing a dropdown closes it, so a live trace replaces it only when its options change.
    const listing = JSON.stringify([labels, names, filter.comm, filter.call]);
    if (listing === listed) return;
    listed = listing;
    fill(
      comms,
      "Communicator",
      dropdown("Communicator", ["all", ...labels], (filter.comm ?? -1) + 1, (i) =>
        change(store, { comm: i > 0 ? i - 1 : null }),
      ),
    );
    fill(
      calls,
      "Call",
      dropdown("Call", ["all", ...names], names.indexOf(filter.call ?? "") + 1, (i) =>
        change(store, { call: names[i - 1] ?? null }),
      ),
    );
  });
  return { bar, toggle };
}
