import type { Traffic } from "../../../runtime/analysis/statistics/statistics";
import { formatBytes, plural } from "../../../runtime/analysis/text";
import { type Child, choice, h, hint, table } from "../dom";
import type { Store } from "../store";
import { css, mix } from "../theme";
import { Pen } from "../timeline/pen";
import { SEND } from "../tones";
import { countText } from "./parts";

/** Up to this many ranks, the matrix is a table with its figures in it. */
const MAX_TABLE_RANKS = 12;
const SIDE_PX = 320;
const MARGIN_PX = 34;
const BUSIEST = 10;

export function matrixPanel(store: Store): Child {
  const { scene, measure } = store.state;
  const { matrix } = scene.statistics;
  if (matrix.length === 0) return hint("This run sends no point-to-point messages. Collectives are under Profile.");
  const busiest = matrix.toSorted((a, b) => b[measure] - a[measure]).slice(0, BUSIEST);
  const shareOf = (cell: Traffic): number => 0.15 + 0.85 * (cell[measure] / (busiest[0][measure] || 1));
  const total = (key: "count" | "bytes"): number => matrix.reduce((sum, cell) => sum + cell[key], 0);
  return [
    h(
      "div",
      { class: "bar" },
      choice("Measure", { count: "Messages", bytes: "Bytes" }, measure, (chosen) => store.set({ measure: chosen })),
      h(
        "span",
        { class: "muted" },
        `${plural(total("count"), "message")} and ${formatBytes(total("bytes"))} in all, by world rank. Rows send; columns receive.`,
      ),
    ),
    h(
      "div",
      { class: "columns" },
      h(
        "div",
        { class: "scrolls" },
        scene.model.ranks <= MAX_TABLE_RANKS ? figures(store, shareOf) : heatMap(store, shareOf),
      ),
      h(
        "div",
        {},
        h("h3", {}, "Busiest pairs"),
        table("Busiest pairs", [">From", ">To", ">Messages", ">Bytes"], busiest, ({ from, to, count, bytes }) => [
          from,
          to,
          countText(count),
          formatBytes(bytes),
        ]),
      ),
    ),
  ];
}

function describeCell({ from, to, count, bytes }: Traffic): string {
  return `Rank ${from} to rank ${to}: ${plural(count, "message")}, ${formatBytes(bytes)}`;
}

function figures({ state: { scene, measure } }: Store, shareOf: (cell: Traffic) => number): Child {
  const ranks = Array.from({ length: scene.model.ranks }, (_, rank) => rank);
  const rows = ranks.map((from) => {
    const cells = ranks.map((to) => {
      const cell = scene.statistics.matrix.find((each) => each.from === from && each.to === to);
      if (!cell) return h("td");
      const text = measure === "count" ? countText(cell.count) : formatBytes(cell.bytes);
      return h("td", { title: describeCell(cell), style: { "--share": `${45 * shareOf(cell)}%` } }, text);
    });
    return h("tr", {}, h("th", { scope: "row" }, `from ${from}`), cells);
  });
  const head = h(
    "tr",
    {},
    h("th"),
    ranks.map((to) => h("th", { scope: "col" }, `to ${to}`)),
  );
  return h("table", { class: "matrix", "aria-label": "Communication matrix" }, head, rows);
}

function heatMap({ state: { scene, palette } }: Store, shareOf: (cell: Traffic) => number): Child {
  const { ranks } = scene.model;
  const { matrix } = scene.statistics;
  const cellPx = ranks <= SIDE_PX ? Math.floor(SIDE_PX / ranks) : SIDE_PX / ranks;
  const canvas = h("canvas", { class: "matrix", role: "img", "aria-label": "Communication matrix" });
  const pen = new Pen(canvas);
  const at = (rank: number): number => MARGIN_PX + rank * cellPx;
  pen.begin(at(ranks) + 10, at(ranks) + 4, palette);
  pen.rect(MARGIN_PX, MARGIN_PX, ranks * cellPx, ranks * cellPx, css(palette.wash));
  for (const cell of matrix) {
    pen.rect(
      at(cell.to),
      at(cell.from),
      Math.max(1, cellPx),
      Math.max(1, cellPx),
      css(mix(palette.tones[SEND], palette.paper, shareOf(cell))),
    );
  }
  pen.setFont(`11px ${palette.sans}`);
  for (let rank = 0; rank < ranks; rank += 2 ** Math.ceil(Math.log2(ranks / 8))) {
    pen.text(`${rank}`, at(rank + 0.5), MARGIN_PX - 9, palette.muted, "center");
    pen.text(`${rank}`, MARGIN_PX - 5, at(rank + 0.5), palette.muted, "right");
  }
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const [to, from] = [offsetX, offsetY].map((px) => Math.floor((px - MARGIN_PX) / cellPx));
    const cell = matrix.find((each) => each.from === from && each.to === to);
    canvas.title = cell ? describeCell(cell) : "";
  });
  return canvas;
}
