// The ranks' arrays side by side, at their Cartesian coordinates.
import type { RankArray } from "../../../debug-adapter/protocol";
import { h } from "../../../viewer/page/dom";
import { cellOf, guessRowLength, Matrix } from "../layout";
import type { ArrayData } from "../messages";
import { type Drawing, drawHeatMap, drawTable } from "./draw";

/** The cells of all tables together; more would make each step slow to draw. */
const TABLE_CELLS = 6400;
const MAX_CELL_PX = 40;
/** A browser draws no canvas with a longer side. */
const MAX_CANVAS_PX = 16_384;
/** What a tile takes beside its heat map: the gap and border, and the caption. */
const TILE_MARGIN_PX = { width: 14, height: 32 };

export interface TileOptions {
  style: "table" | "heat";
  byColumns: boolean;
  range: [number, number];
  /** By rank, the values at the stop before. */
  earlier: Map<number, RankArray["values"]>;
  room: { width: number; height: number };
  onPoint(text: string): void;
  onSelect(rank: number): void;
}

/** The rank's array in rows and columns, or why it cannot be shown. */
function matrixOf(array: RankArray, data: ArrayData, { byColumns, style }: TileOptions): Matrix | string {
  if (array.problem) return array.problem;
  if (array.values.length === 0) return "The array is empty.";
  const rowLength = data.rowLengths[array.rank] ?? guessRowLength(array, data.grid?.dims.length ?? 0);
  if (typeof rowLength === "string") return rowLength;
  const matrix = new Matrix(array.values, rowLength, byColumns);
  const isTooLong = style === "heat" && Math.max(matrix.rows, matrix.columns) > MAX_CANVAS_PX;
  return isTooLong ? `${matrix.rows} by ${matrix.columns} is too long to draw. Choose another row length.` : matrix;
}

/** Ranks outside the grid stand in rows under it. */
function placesOf({ arrays, grid }: ArrayData, isFlat: boolean): [number, number][] {
  if (arrays.length === 1) return [[0, 0]];
  const placed = arrays.map(({ coordinates }) => grid && coordinates && cellOf(coordinates, grid.dims, isFlat));
  const firstFree = Math.max(-1, ...placed.map((place) => place?.[0] ?? -1)) + 1;
  const widest = Math.max(...placed.map((place) => (place?.[1] ?? -1) + 1));
  const perRow = widest || (isFlat ? 1 : Math.ceil(Math.sqrt(arrays.length)));
  let others = 0;
  return placed.map((place) => place ?? [firstFree + Math.floor(others / perRow), others++ % perRow]);
}

export function drawTiles(data: ArrayData, options: TileOptions): HTMLElement {
  const { range, room } = options;
  const matrices = data.arrays.map((array) => matrixOf(array, data, options));
  const drawn = matrices.filter((matrix) => typeof matrix !== "string");
  const isFlat = drawn.every(({ rows }) => rows === 1);
  const places = placesOf(data, isFlat);
  const [down, across] = [0, 1].map((axis) => 1 + Math.max(...places.map((place) => place[axis])));
  const fitPx = Math.min(
    (room.width / across - TILE_MARGIN_PX.width) / Math.max(...drawn.map(({ columns }) => columns)),
    (room.height / down - TILE_MARGIN_PX.height) / Math.max(...drawn.map(({ rows }) => rows)),
  );
  const cellPx = Math.max(1, Math.min(MAX_CELL_PX, Math.floor(fitPx)));
  const mostPerSide = Math.max(6, Math.floor(Math.sqrt(TABLE_CELLS / data.arrays.length)));

  function body({ rank, values }: RankArray, matrix: Matrix): HTMLElement {
    const drawing: Drawing = {
      matrix,
      range,
      onPoint(row, column) {
        const index = matrix.indexOf(row, column);
        const place = `Rank ${rank}, row ${row}, column ${column} (offset ${index})`;
        options.onPoint(index < values.length ? `${place}: ${values[index]}` : "");
      },
    };
    if (options.style === "heat") return drawHeatMap(drawing, cellPx);
    return drawTable(drawing, mostPerSide, options.earlier.get(rank));
  }

  const tiles = data.arrays.map((array, index) => {
    const { rank, coordinates } = array;
    const [matrix, [row, column]] = [matrices[index], places[index]];
    // On a large grid the names alone would not fit.
    const name = across > 4 ? `${rank}` : `Rank ${rank}`;
    const select = {
      class: "rank",
      title: `Make rank ${rank} the current rank`,
      on: { click: () => options.onSelect(rank) },
    };
    return h(
      "figure",
      {
        "aria-label": `Rank ${rank}`,
        "aria-current": rank === data.currentRank && "true",
        style: { "grid-area": `${row + 1} / ${column + 1}` },
      },
      h("figcaption", {}, h("button", select, name), coordinates && ` (${coordinates.join(",")})`),
      typeof matrix === "string" ? h("p", { class: "problem" }, matrix) : body(array, matrix),
    );
  });
  return h("div", { class: "tiles" }, tiles);
}
