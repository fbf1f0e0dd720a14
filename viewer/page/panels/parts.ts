// Pieces that several panels share.
import { communicatorLabel, firstView } from "../../../runtime/analysis/model/communicators";
import type { Call, Communicator, Owned } from "../../../runtime/analysis/model/types";
import { formatDuration, formatLane } from "../../../runtime/analysis/text";
import { shortName } from "../categories";
import { type Child, h, link } from "../dom";
import type { State, Store } from "../store";

export type Room = State["pane"];

export function selectCall(store: Store, { id }: Call): void {
  store.select({ kind: "call", id }, { reveal: true });
}

export function callLink(
  store: Store,
  call: Call,
  label = `${shortName(call.name)} on ${formatLane(call.lane)}`,
): HTMLElement {
  return link(label, () => selectCall(store, call), { "data-key": `call:${call.id}` });
}

/** Says which moment a panel shows. */
export function momentNote(store: Store): HTMLElement {
  const { cursor, isLive, layout } = store.state;
  const end = isLive ? "the latest event" : "the end of the trace";
  if (!cursor)
    return h("span", { class: "muted" }, `At ${end}.`, layout !== "low" && " Drag along the ruler to go back in time.");
  const at = cursor.axis === "real" ? `At the cursor, ${formatDuration(cursor.position)}. ` : "At the cursor. ";
  return h(
    "span",
    { class: "muted" },
    at,
    link(`Go to ${end}`, () => store.set({ cursor: null })),
  );
}

/** For lists that also hold windows and files: "grid.row (ranks 2-3)", "halo, a window". */
export function listLabel(comm: Communicator): string {
  return communicatorLabel(comm) + (comm.of ? `, a ${comm.of}` : "");
}

export function shapeText(comm: Communicator): string {
  if (comm.of) return comm.of;
  const topology = firstView(comm)?.topology;
  if (topology?.kind !== "cart") return topology ? "graph" : comm.remote ? "intercommunicator" : "";
  const { dims, periods } = topology;
  if (dims.length === 0) return "point";
  if (dims.length === 1) return `${periods[0] ? "ring" : "line"} of ${dims[0]}`;
  return `${dims.join(" × ")} ${periods.every(Boolean) ? "torus" : periods.some(Boolean) ? "grid, partly periodic" : "grid"}`;
}

/** Whether an object exists at the cursor. */
export function existenceOf({ snapshot }: Store, { madeBy, freedBy }: Owned): "not yet made" | "live" | "freed" {
  if (madeBy && madeBy.leaveNs > snapshot.cut(madeBy.lane)) return "not yet made";
  return snapshot.has(freedBy) ? "freed" : "live";
}

const CONTROLS_PX = 250;
const GAP_PX = 20;
const MIN_PICTURE_PX = 200;

/** A picture that gets the pane's whole height, with its controls and notes in a column beside it. */
export function pictureWithNotes(store: Store, draw: (room: Room) => Child, ...notes: Child[]): Child {
  const { widthPx, heightPx } = store.state.pane;
  const besidePx = widthPx - CONTROLS_PX - GAP_PX;
  const isBeside = besidePx >= MIN_PICTURE_PX;
  return h(
    "div",
    {
      class: isBeside ? "with-notes beside" : "with-notes",
      style: { "--notes-width": `${CONTROLS_PX}px`, "--gap": `${GAP_PX}px` },
    },
    h("div", { class: "drawing" }, draw({ widthPx: isBeside ? besidePx : widthPx, heightPx })),
    h("div", { class: "notes" }, notes),
  );
}

export function shareBar(part: number, whole: number): Child {
  const percent = `${whole > 0 ? Math.round((100 * part) / whole) : 0}%`;
  return h("span", {
    class: "share",
    role: "img",
    "aria-label": percent,
    title: percent,
    style: { "--share": percent },
  });
}

export function countText(count: number): string {
  return count.toLocaleString("en-US");
}

/** Shows the parts of a finding's text that are in backquotes as code. */
export function withCode(text: string): Child {
  return text.split(/`([^`]+)`/).map((piece, i) => (i % 2 ? h("code", {}, piece) : piece));
}
