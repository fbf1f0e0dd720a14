// Below the timeline: the tabs, and the selection beside them or, in a narrow window, among them.
import { type Child, fill, h, hint } from "./dom";
import { communicatorsPanel } from "./panels/communicators";
import { datatypesPanel } from "./panels/datatypes";
import { findingsPanel } from "./panels/findings";
import { matrixPanel } from "./panels/matrix";
import { profilePanel } from "./panels/profile";
import { queuesPanel } from "./panels/queues";
import { selectionPanel } from "./panels/selection";
import { topologyPanel } from "./panels/topology";
import { waitsPanel } from "./panels/waits";
import type { State, Store } from "./store";
import type { Tab } from "./tabs";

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
  Topology: { render: topologyPanel, needs: ["cursor", "comm", "plane"] },
  Datatypes: { render: datatypesPanel, needs: ["cursor", "datatype", "selection"] },
  Matrix: { render: matrixPanel, needs: ["measure", "palette"] },
  Profile: { render: profilePanel, needs: ["profileBy", "filter"] },
  Waits: { render: waitsPanel, needs: ["showsPath"] },
};

export function createPanes(store: Store, timeline: HTMLElement): HTMLElement {
  const narrow = matchMedia("(max-width: 959px)");
  const list = h("div", { role: "tablist", "aria-label": "Details" });
  const body = h("div", { role: "tabpanel", tabindex: 0 });
  const aside = h("aside", { class: "selection", "aria-label": "Selection" });
  const showInBody = presenter(store, body);
  const showAside = presenter(store, aside);

  function update(): void {
    const { scene, tab } = store.state;
    const tabs = (Object.keys(PANELS) as Tab[]).filter((name) => narrow.matches || name !== "Selection");
    const current = tab && tabs.includes(tab) ? tab : scene.findings.length > 0 ? "Findings" : "Queues";
    fill(
      list,
      tabs.map((name) => tabButton(store, name, tabs, name === current)),
    );
    body.setAttribute("aria-label", current);
    showInBody(PANELS[current]);
    aside.hidden = narrow.matches;
    if (!aside.hidden) showAside(PANELS.Selection);
  }

  narrow.addEventListener("change", update);
  store.watch(["selection"], () => {
    if (narrow.matches && store.state.selection && timeline.contains(document.activeElement))
      store.set({ tab: "Selection" });
  });
  // While the cursor is dragged, the panes follow once a frame.
  let isPending = false;
  store.watch(["scene", "isLive", "tab", ...Object.values(PANELS).flatMap(({ needs }) => needs)], () => {
    if (isPending) return;
    isPending = true;
    requestAnimationFrame(() => {
      isPending = false;
      update();
    });
  });
  return h("div", { class: "below" }, h("div", { class: "tabs" }, list, body), aside);
}

/** Fills the element with a panel, unless it shows that panel already and nothing that it needs has changed. */
function presenter(store: Store, element: HTMLElement): (panel: Panel) => void {
  let shown: { panel: Panel; state: State } | null = null;
  return (panel) => {
    const { state } = store;
    const isSame = shown?.panel === panel;
    if (isSame && (["scene", "isLive", ...panel.needs] as const).every((key) => shown?.state[key] === state[key]))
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
  const { findings } = store.state.scene;
  const severity = findings.some((finding) => finding.severity === "error") ? "error" : "warning";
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
    name === "Findings" && findings.length > 0 && h("span", { class: `badge ${severity}` }, findings.length),
  );
}
