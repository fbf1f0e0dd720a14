// The details: below the timeline, or beside it in a low window. A wide window has the selection beside the tabs.
import { plural } from "../../runtime/analysis/text";
import { type Child, dropdown, fill, h, hint } from "./dom";
import { communicatorsPanel } from "./panels/communicators";
import { datatypesPanel } from "./panels/datatypes";
import { findingsPanel } from "./panels/findings";
import { matrixPanel } from "./panels/matrix";
import { profilePanel } from "./panels/profile";
import { queuesPanel } from "./panels/queues";
import { selectionPanel } from "./panels/selection";
import { topologyPanel } from "./panels/topology";
import { waitsPanel } from "./panels/waits";
import type { Scene } from "./scene";
import type { State, Store } from "./store";
import { TABS, type Tab } from "./tabs";

interface Panel {
  render(store: Store): Child;
  /** What it shows, besides the scene. */
  needs: readonly (keyof State)[];
}

const PANELS: Record<Tab, Panel> = {
  Selection: { render: selectionPanel, needs: ["selection", "canGoBack"] },
  Findings: { render: findingsPanel, needs: [] },
  Queues: { render: queuesPanel, needs: ["cursor", "filter"] },
  Communicators: { render: communicatorsPanel, needs: ["cursor", "comm"] },
  Topology: { render: topologyPanel, needs: ["cursor", "comm", "plane", "pane"] },
  Datatypes: { render: datatypesPanel, needs: ["cursor", "datatype", "selection"] },
  Matrix: { render: matrixPanel, needs: ["measure", "traffic", "palette", "pane"] },
  Profile: { render: profilePanel, needs: ["profileBy", "filter"] },
  Waits: { render: waitsPanel, needs: ["showsPath"] },
};

/** In a low window under this width, any panel but the selection takes the timeline's place. */
const SIDE_BY_SIDE_PX = 800;

function tabsOf({ layout, selection }: State): Tab[] {
  return TABS.filter((name) => name !== "Selection" || (selection !== null && layout !== "wide"));
}

/** While the debugger is on, it shows the finding at its line, so the page does not repeat it unasked. */
function currentTab(state: State): Tab {
  const { tab, scene, canGoBack } = state;
  if (tab && tabsOf(state).includes(tab)) return tab;
  return !canGoBack && scene.findings.length + scene.unchecked.length > 0 ? "Findings" : "Queues";
}

function isOpen({ layout, showsDetails, scene, canGoBack }: State): boolean {
  if (layout !== "low") return true;
  return showsDetails ?? (!canGoBack && scene.findings[0]?.severity === "error" && innerWidth >= SIDE_BY_SIDE_PX);
}

/** `controls` open the details in a low window, which has no room for tabs. They belong in the toolbar. */
export function createDetails(store: Store, timeline: HTMLElement): { element: HTMLElement; controls: HTMLElement } {
  const list = h("div", { role: "tablist", "aria-label": "Details" });
  const body = h("div", { role: "tabpanel", tabindex: 0 });
  const aside = h("aside", { class: "selection", "aria-label": "Selection" });
  const element = h("div", { class: "details" }, h("div", { class: "tabs" }, list, body), aside);
  const controls = h("div", { class: "bar details-controls" });
  const showInBody = panelRenderer(store, body);
  const showAside = panelRenderer(store, aside);
  let listed = "";

  function arrange(): void {
    const { state } = store;
    const [tabs, current] = [tabsOf(state), currentTab(state)];
    const isLow = state.layout === "low";
    element.hidden = !isOpen(state);
    element.dataset.tab = current;
    aside.hidden = state.layout !== "wide" || !state.selection;
    list.hidden = isLow;
    controls.hidden = !isLow;
    body.setAttribute("aria-label", current);
    // Replacing a dropdown closes it, so a live trace replaces the controls only when they change.
    const listing = JSON.stringify([tabs, current, isLow, element.hidden, verdictOf(state.scene)]);
    if (listing === listed) return;
    listed = listing;
    if (isLow) fill(controls, lowControls(store, tabs, current));
    else
      fill(
        list,
        tabs.map((name) => tabButton(store, name, tabs, name === current)),
      );
  }

  function render(): void {
    if (element.hidden) return;
    const { paddingLeft, paddingTop } = getComputedStyle(body);
    const widthPx = body.offsetWidth - 2 * Number.parseFloat(paddingLeft);
    const heightPx = body.offsetHeight - 2 * Number.parseFloat(paddingTop);
    const { pane } = store.state;
    if (widthPx !== pane.widthPx || heightPx !== pane.heightPx) store.set({ pane: { widthPx, heightPx } });
    showInBody(PANELS[currentTab(store.state)]);
    if (!aside.hidden) showAside(PANELS.Selection);
  }

  store.watch(["selection"], () => {
    const { layout, selection, tab } = store.state;
    if (layout === "wide") return;
    const isCovered = timeline.offsetWidth === 0;
    if (selection && (isCovered || !isOpen(store.state) || timeline.contains(document.activeElement)))
      store.set({ tab: "Selection", showsDetails: true });
    else if (!selection && tab === "Selection") store.set({ tab: null, showsDetails: null });
  });
  store.watch(["scene", "layout", "tab", "selection", "showsDetails", "canGoBack"], arrange);
  // While the cursor is dragged, the panels follow once a frame.
  let isPending = false;
  const renderSoon = (): void => {
    if (isPending) return;
    isPending = true;
    requestAnimationFrame(() => {
      isPending = false;
      render();
    });
  };
  const needed = Object.values(PANELS).flatMap(({ needs }) => needs);
  store.watch(["scene", "isLive", "layout", "tab", "showsDetails", ...needed], renderSoon);
  new ResizeObserver(renderSoon).observe(body, { box: "border-box" });
  return { element, controls };
}

/** Sums up the findings of the highest severity. Null if the whole run was checked and there are none. */
function verdictOf({ findings, unchecked }: Scene): { text: string; severity: string; count: number } | null {
  if (findings.length === 0) return unchecked.length > 0 ? { text: "Incomplete", severity: "warning", count: 0 } : null;
  const [{ severity }] = findings;
  const text = plural(findings.filter((finding) => finding.severity === severity).length, severity);
  return { text, severity, count: findings.length };
}

function lowControls(store: Store, tabs: readonly Tab[], current: Tab): Child {
  const verdict = verdictOf(store.state.scene);
  const isShown = isOpen(store.state);
  const show = (tab: Tab): void => store.set({ tab, showsDetails: true });
  const toggle = (): void => store.set({ showsDetails: !isShown });
  return [
    verdict &&
      h(
        "button",
        { class: `verdict ${verdict.severity}`, "data-key": "verdict", on: { click: () => show("Findings") } },
        verdict.text,
      ),
    isShown && dropdown("Details to show", tabs, tabs.indexOf(current), (i) => show(tabs[i])),
    h(
      "button",
      { "aria-label": "Details", "aria-expanded": String(isShown), "data-key": "details", on: { click: toggle } },
      isShown ? "✕" : "Details",
    ),
  ];
}

/** Fills the element with a panel, unless it shows that panel already and nothing that it needs has changed. */
function panelRenderer(store: Store, element: HTMLElement): (panel: Panel) => void {
  let shown: { panel: Panel; state: State } | null = null;
  return (panel) => {
    const { state } = store;
    const isSame = shown?.panel === panel;
    if (
      isSame &&
      (["scene", "isLive", "layout", ...panel.needs] as const).every((key) => shown?.state[key] === state[key])
    )
      return;
    shown = { panel, state };
    try {
      fill(element, panel.render(store));
    } catch (error) {
      // Other programs write traces too, and the model does not check every detail.
      fill(element, hint(`This part of the trace cannot be shown: ${(error as Error).message}`));
    }
    if (!isSame) element.scrollTo(0, 0);
  };
}

function tabButton(store: Store, name: Tab, tabs: readonly Tab[], isCurrent: boolean): HTMLElement {
  const verdict = name === "Findings" && verdictOf(store.state.scene);
  const keydown = (event: KeyboardEvent): void => {
    const at = tabs.indexOf(name);
    const target = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (target === undefined) return;
    const tab = tabs[(target + tabs.length) % tabs.length];
    document.querySelector<HTMLElement>(`[data-key="tab:${tab}"]`)?.focus();
    store.set({ tab });
    event.preventDefault();
  };
  return h(
    "button",
    {
      role: "tab",
      "aria-selected": String(isCurrent),
      tabindex: isCurrent ? 0 : -1,
      "data-key": `tab:${name}`,
      on: { click: () => store.set({ tab: name }), keydown },
    },
    name,
    verdict && h("span", { class: `badge ${verdict.severity}` }, verdict.count || "incomplete"),
  );
}
