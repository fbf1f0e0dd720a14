import type { WaitTimes } from "../../../runtime/analysis/statistics/statistics";
import { WAIT_KINDS, type WaitKind } from "../../../runtime/analysis/statistics/wait-states";
import { formatDuration } from "../../../runtime/analysis/text";
import { type Child, h, hint, table } from "../dom";
import type { Store } from "../store";
import { shareBar } from "./parts";

export const WAIT_LABELS: Record<WaitKind, string> = {
  lateSender: "Late sender",
  lateReceiver: "Late receiver",
  collective: "Collective wait",
};
export const WAIT_HEADINGS = WAIT_KINDS.map((kind) => `>${WAIT_LABELS[kind]}`);

const MEANINGS: Record<WaitKind, string> = {
  lateSender: "a receive waited for its send to start",
  lateReceiver: "a send waited for its receive to be posted",
  collective: "a member waited for another to arrive",
};

export function waitCells(times: WaitTimes): Child[] {
  return WAIT_KINDS.map((kind) => durationCell(times[`${kind}Ns`]));
}

function durationCell(ns: number): string {
  return ns > 0 ? formatDuration(ns) : "–";
}

export function waitsPanel(store: Store): Child {
  const { scene, showsPath } = store.state;
  const { ranks, waits, criticalPath } = scene.statistics;
  const allNs = ranks.reduce((sum, { totalNs }) => sum + totalNs, 0);
  const kinds = table("Waiting by kind", ["Kind", ">Time", "Share of all time", ""], WAIT_KINDS, (kind) => [
    h("span", { class: "together" }, WAIT_LABELS[kind]),
    durationCell(waits[`${kind}Ns`]),
    shareBar(waits[`${kind}Ns`], allNs),
    h("span", { class: "muted" }, MEANINGS[kind]),
  ]);
  const toggle = {
    "aria-pressed": String(showsPath),
    "data-key": "path",
    on: { click: () => store.set({ showsPath: !showsPath }) },
  };
  const path = [
    h("h3", {}, "Critical path"),
    h("p", {}, `${formatDuration(criticalPath.lengthNs)}, of which ${formatDuration(criticalPath.mpiNs)} inside MPI.`),
    hint("Only work on this path can shorten the run."),
    h("button", toggle, "Show on the timeline"),
  ];
  return [
    h("div", { class: "columns" }, h("div", {}, h("h3", {}, "Waiting"), kinds), h("div", {}, path)),
    h("h3", {}, "By rank"),
    table(
      "Time by rank",
      [">Rank", ">Total", ">In MPI", "", ...WAIT_HEADINGS, ">On the critical path"],
      ranks,
      (row) => [
        row.rank,
        formatDuration(row.totalNs),
        formatDuration(row.mpiNs),
        shareBar(row.mpiNs, row.totalNs),
        ...waitCells(row),
        durationCell(criticalPath.nsByRank[row.rank]),
      ],
    ),
  ];
}
