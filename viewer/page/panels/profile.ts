import { formatBytes, formatDuration } from "../../../runtime/analysis/text";
import { placeKey } from "../../../runtime/trace/sites";
import { type Child, choice, h, hint, link, table } from "../dom";
import type { Store } from "../store";
import { countText, shareBar } from "./parts";
import { siteLink } from "./source";
import { WAIT_HEADINGS, waitCells } from "./waits";

export function profilePanel(store: Store): Child {
  const { scene, profileBy, filter } = store.state;
  const rows = scene.statistics[profileBy];
  const place = { byCall: null, byLine: "Line", byCaller: "Caller" }[profileBy];
  const mpiNs = scene.statistics.byCall.reduce((sum, { totalNs }) => sum + totalNs, 0);
  const headings = [
    ...(place ? [place] : []),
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
      choice(
        "Profile by",
        { byCall: "By call", byLine: "By source line", byCaller: "By caller" },
        profileBy,
        (chosen) => store.set({ profileBy: chosen }),
      ),
      h(
        "span",
        { class: "muted" },
        "Times are summed over all ranks.",
        profileBy === "byCaller" && " A call counts for each line that led to it.",
      ),
    ),
    rows.length === 0
      ? hint(
          profileBy === "byCaller"
            ? "This trace has no calls that were made inside a function of the program's."
            : "This trace has no such calls.",
        )
      : table("Profile", headings, rows, (row) => [
          ...(place ? [siteLink(store, row.site)] : []),
          link(row.name, () => store.set({ filter: { ...filter, call: row.name } }), {
            title: "Show only these calls",
            "data-key": `${row.name} ${placeKey(row.site)}`,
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
