import { formatBytes, formatDuration } from "../../../runtime/analysis/text";
import { type Child, choice, h, link, table } from "../dom";
import type { Store } from "../store";
import { countText, shareBar } from "./parts";
import { siteLink } from "./source";
import { WAIT_HEADINGS, waitCells } from "./waits";

export function profilePanel(store: Store): Child {
  const { scene, profileBy, filter } = store.state;
  const rows = scene.statistics[profileBy];
  const isByLine = profileBy === "byLine";
  const mpiNs = rows.reduce((sum, { totalNs }) => sum + totalNs, 0);
  const headings = [
    ...(isByLine ? ["Line"] : []),
    "Call",
    ">Count",
    ">Time",
    "Share",
    ">Longest",
    ">Sent",
    ...WAIT_HEADINGS,
  ];
  return [
    h(
      "div",
      { class: "bar" },
      choice("Profile by", { byCall: "By call", byLine: "By source line" }, profileBy, (chosen) =>
        store.set({ profileBy: chosen }),
      ),
      h("span", { class: "muted" }, "Times are summed over all ranks."),
    ),
    table("Profile", headings, rows, (row) => [
      ...(isByLine ? [siteLink(store, row.site)] : []),
      link(row.name, () => store.set({ filter: { ...filter, call: row.name } }), {
        title: "Show only these calls",
        "data-key": row.name,
      }),
      countText(row.count),
      formatDuration(row.totalNs),
      shareBar(row.totalNs, mpiNs),
      formatDuration(row.maxNs),
      row.bytes > 0 ? formatBytes(row.bytes) : "–",
      ...waitCells(row),
    ]),
  ];
}
