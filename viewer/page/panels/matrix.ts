import type { Traffic } from "../../../runtime/analysis/statistics/statistics";
import { formatBytes, plural } from "../../../runtime/analysis/text";
import { SEND } from "../categories";
import { type Child, choice, dropdown, h, hint, table } from "../dom";
import type { Scene } from "../scene";
import { cached, type Store } from "../store";
import { css, mix } from "../theme";
import { Pen } from "../timeline/pen";
import { MAX_ALL_TO_ALL, sumOf, type TrafficKind, trafficOf } from "../traffic";
import { countText, pictureWithNotes, type Room } from "./parts";

/** While its cells can have this size, the matrix is a table with its figures in it. */
const TABLE_CELL = { widthPx: 66, heightPx: 23 };
const MAX_CELL_PX = 44;
const LEFT_PX = 30;
const TOP_PX = 16;
const MIN_SIDE_PX = 100;
const BUSIEST = 10;

const KIND_LABELS: Record<TrafficKind | "all", string> = {
  all: "All traffic",
  messages: "Point-to-point",
  accesses: "One-sided",
  collectives: "Collectives",
};

const wholeRunOf = cached((scene: Scene) => trafficOf(scene, null));

interface Matrix {
  store: Store;
  cells: readonly Traffic[];
  /** From 0 to 1. */
  shadeOf(cell: Traffic): number;
  textOf(cell: Traffic): string;
}

export function matrixPanel(store: Store): Child {
  const { scene, measure, traffic } = store.state;
  const { ranks } = scene.model;
  const { cells: byKind, isPartial, lacksSizes } = wholeRunOf(scene);
  const present = (Object.keys(byKind) as TrafficKind[]).filter((each) => byKind[each].length > 0);
  const leftOut =
    isPartial && hint(`Collectives in which over ${MAX_ALL_TO_ALL} ranks all send to each other are left out.`);
  if (present.length === 0) return leftOut || hint("No data moves between the ranks of this run.");
  const shown = present.includes(traffic as TrafficKind) ? [traffic as TrafficKind] : present;
  const choices = present.length > 1 ? (["all", ...present] as const) : present;
  const cells = sumOf(
    ranks,
    shown.map((each) => byKind[each]),
  ).sort((a, b) => b[measure] - a[measure] || a.from - b.from || a.to - b.to);
  const matrix: Matrix = {
    store,
    cells,
    shadeOf: (cell) => 0.15 + 0.85 * (cell[measure] / (cells[0][measure] || 1)),
    textOf: (cell) => (measure === "count" ? countText(cell.count) : formatBytes(cell.bytes)),
  };
  const total = (key: "count" | "bytes"): number => cells.reduce((sum, cell) => sum + cell[key], 0);
  const fitsTable = ({ widthPx, heightPx }: Room): boolean =>
    (ranks + 1) * TABLE_CELL.widthPx <= widthPx && (ranks + 1) * TABLE_CELL.heightPx <= heightPx;
  return pictureWithNotes(
    store,
    (room) => (fitsTable(room) ? matrixTable(matrix) : heatMap(matrix, room)),
    h(
      "div",
      { class: "bar" },
      dropdown(
        "Kind of traffic",
        choices.map((each) => KIND_LABELS[each]),
        Math.max(0, choices.indexOf(traffic as TrafficKind)),
        (i) => store.set({ traffic: choices[i] }),
      ),
      choice("Measure", { count: "Count", bytes: "Bytes" }, measure, (chosen) => store.set({ measure: chosen })),
    ),
    hint(
      `${plural(total("count"), "transfer")}, ${formatBytes(total("bytes"))}. Rows send and columns receive, by world rank.`,
      shown.includes("collectives") && " A collective counts once for each pair that it moves data between.",
    ),
    lacksSizes &&
      shown.includes("collectives") &&
      hint("The trace lacks the sizes of the objects that collectives sent, so those count as 0 bytes."),
    leftOut,
    h("h3", {}, "Busiest pairs"),
    table("Busiest pairs", [">From", ">To", ">Count", ">Bytes"], cells.slice(0, BUSIEST), (cell) => [
      cell.from,
      cell.to,
      countText(cell.count),
      formatBytes(cell.bytes),
    ]),
  );
}

function describeCell({ from, to, count, bytes }: Traffic): string {
  return `Rank ${from} to rank ${to}: ${plural(count, "transfer")}, ${formatBytes(bytes)}`;
}

function matrixTable({ store, cells, shadeOf, textOf }: Matrix): Child {
  const ranks = Array.from({ length: store.state.scene.model.ranks }, (_, rank) => rank);
  const rows = ranks.map((from) => {
    const row = ranks.map((to) => {
      const cell = cells.find((each) => each.from === from && each.to === to);
      if (!cell) return h("td");
      return h("td", { title: describeCell(cell), style: { "--share": `${45 * shadeOf(cell)}%` } }, textOf(cell));
    });
    return h("tr", {}, h("th", { scope: "row" }, `from ${from}`), row);
  });
  const head = h(
    "tr",
    {},
    h("th"),
    ranks.map((to) => h("th", { scope: "col" }, `to ${to}`)),
  );
  return h("table", { class: "matrix", "aria-label": "Communication matrix" }, head, rows);
}

function heatMap({ store, cells, shadeOf, textOf }: Matrix, room: Room): Child {
  const { scene, palette } = store.state;
  const { ranks } = scene.model;
  const fitting = (sidePx: number, mostPx: number): number => {
    const px = Math.min(mostPx, Math.max(MIN_SIDE_PX, sidePx) / ranks);
    return px >= 4 ? Math.floor(px) : px;
  };
  const rowPx = fitting(room.heightPx - TOP_PX - 4, MAX_CELL_PX);
  // A low pane has width to spare.
  const columnPx = fitting(
    room.widthPx - LEFT_PX - 10,
    Math.min(MAX_CELL_PX + 12, (room.heightPx < 250 || rowPx >= 13 ? 3 : 1.5) * rowPx),
  );
  const xOf = (rank: number): number => LEFT_PX + rank * columnPx;
  const yOf = (rank: number): number => TOP_PX + rank * rowPx;
  const canvas = h("canvas", { class: "matrix", role: "img", "aria-label": "Communication matrix" });
  const pen = new Pen(canvas);
  const gapPx = rowPx >= 6 ? 1 : 0;
  pen.begin(xOf(ranks) + 10, yOf(ranks) + 4, palette);
  pen.rect(LEFT_PX, TOP_PX, ranks * columnPx, ranks * rowPx, css(palette.surface));
  pen.setFont(`11px ${palette.sans}`);
  const hasFigures = rowPx >= 13 && cells.every((cell) => pen.widthOf(textOf(cell)) <= columnPx - 3);
  // The busiest come last, so that they stay visible where cells share a pixel.
  for (const cell of cells.toReversed()) {
    const colour = mix(palette.categories[SEND], palette.background, shadeOf(cell) * (hasFigures ? 0.5 : 1));
    pen.rect(xOf(cell.to), yOf(cell.from), Math.max(1, columnPx - gapPx), Math.max(1, rowPx - gapPx), css(colour));
    if (hasFigures) pen.text(textOf(cell), xOf(cell.to + 0.5), yOf(cell.from + 0.5), palette.foreground, "center");
  }
  const stepOf = (cellPx: number, labelPx: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, labelPx / cellPx)));
  for (let rank = 0; rank < ranks; rank += stepOf(columnPx, 8 + 7 * `${ranks}`.length))
    pen.text(`${rank}`, xOf(rank + 0.5), TOP_PX - 8, palette.muted, "center");
  for (let rank = 0; rank < ranks; rank += stepOf(rowPx, 13))
    pen.text(`${rank}`, LEFT_PX - 5, yOf(rank + 0.5), palette.muted, "right");
  canvas.addEventListener("pointermove", ({ offsetX, offsetY }) => {
    const [to, from] = [Math.floor((offsetX - LEFT_PX) / columnPx), Math.floor((offsetY - TOP_PX) / rowPx)];
    const cell = cells.find((each) => each.from === from && each.to === to);
    canvas.title = cell ? describeCell(cell) : "";
  });
  return canvas;
}
