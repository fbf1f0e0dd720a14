// Pieces that several panels share.
import { communicatorName, firstView } from "../../../runtime/analysis/model/communicators";
import type { Call, Communicator, Owned } from "../../../runtime/analysis/model/types";
import { formatDuration, formatLane, formatRanks } from "../../../runtime/analysis/text";
import { type Child, h, link } from "../dom";
import type { Store } from "../store";
import { shortName } from "../tones";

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
  const { cursor, isLive } = store.state;
  const end = isLive ? "the latest event" : "the end of the trace";
  if (!cursor) return h("span", { class: "muted" }, `At ${end}. Drag along the ruler to go back in time.`);
  const at = cursor.axis === "real" ? `At the cursor, ${formatDuration(cursor.position)}. ` : "At the cursor. ";
  return h(
    "span",
    { class: "muted" },
    at,
    link(`Go to ${end}`, () => store.set({ cursor: null })),
  );
}

/** A name that tells it from its siblings of the same name. */
export function commLabel(comm: Communicator): string {
  return comm.id === 0 ? communicatorName(comm) : `${communicatorName(comm)} (${formatRanks(comm.everyone)})`;
}

export function shapeText(comm: Communicator): string {
  const topology = firstView(comm)?.topology;
  if (topology?.kind !== "cart") return topology ? "graph" : comm.remote ? "intercommunicator" : "";
  const { dims, periods } = topology;
  if (dims.length === 0) return "point";
  if (dims.length === 1) return `${periods[0] ? "ring" : "line"} of ${dims[0]}`;
  return `${dims.join(" × ")} ${periods.every(Boolean) ? "torus" : periods.some(Boolean) ? "grid, partly periodic" : "grid"}`;
}

/** Where an object is in its life, at the cursor. */
export function lifeOf({ snapshot }: Store, { madeBy, freedBy }: Owned): "not yet made" | "live" | "freed" {
  if (madeBy && madeBy.leaveNs > snapshot.cut(madeBy.lane)) return "not yet made";
  return snapshot.has(freedBy) ? "freed" : "live";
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

/** Sets what a finding's text has in backquotes as code. */
export function prose(text: string): Child {
  return text.split(/`([^`]+)`/).map((piece, i) => (i % 2 ? h("code", {}, piece) : piece));
}
