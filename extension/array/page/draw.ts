// One rank's array as a table or a heat map.
import { h } from "../../../viewer/page/dom";
import { formatValue, type Matrix, shownIndices } from "../layout";
import { colorOf, css, textColorOn } from "./colors";

export interface Drawing {
  matrix: Matrix;
  /** The values at the two ends of the colour scale. */
  range: [number, number];
  /** The pointer is over this element. */
  onPoint(row: number, column: number): void;
}

/** `earlier` holds the values at the stop before; those that have changed since are marked. */
export function drawTable(
  { matrix, range, onPoint }: Drawing,
  mostPerSide: number,
  earlier: readonly (number | string)[] | undefined,
): HTMLElement {
  const columns = shownIndices(matrix.columns, matrix.rows === 1 ? mostPerSide ** 2 : mostPerSide);
  const rows = shownIndices(matrix.rows, matrix.columns === 1 ? mostPerSide ** 2 : mostPerSide);

  function cell(row: number | null, column: number | null): HTMLElement {
    if (row === null || column === null) return h("td", { class: "gap" }, row === null ? "⋮" : "…");
    const index = matrix.indexOf(row, column);
    const value = matrix.values[index];
    if (value === undefined) return h("td");
    const color = colorOf(value, range);
    const attributes = {
      class: earlier && earlier[index] !== value && "changed",
      style: { background: css(color), color: textColorOn(color) },
      on: { pointerenter: () => onPoint(row, column) },
    };
    return h("td", attributes, formatValue(value));
  }

  const heading = (index: number | null, scope: string): HTMLElement => h("th", { scope }, index);
  return h(
    "table",
    {},
    h(
      "tr",
      {},
      h("td"),
      columns.map((column) => heading(column, "col")),
    ),
    rows.map((row) =>
      h(
        "tr",
        {},
        heading(row, "row"),
        columns.map((column) => cell(row, column)),
      ),
    ),
  );
}

/** A cell is never under a pixel wide, so that no halo is lost. */
export function drawHeatMap({ matrix, range, onPoint }: Drawing, cellPx: number): HTMLElement {
  const { rows, columns } = matrix;
  const canvas: HTMLCanvasElement = h("canvas", {
    width: columns,
    height: rows,
    role: "img",
    "aria-label": `Heat map of ${rows} rows and ${columns} columns`,
    style: { width: `${columns * cellPx}px`, height: `${rows * (rows === 1 ? Math.max(cellPx, 16) : cellPx)}px` },
    on: {
      pointermove: ({ offsetX, offsetY }) =>
        onPoint(Math.floor((offsetY / canvas.clientHeight) * rows), Math.floor(offsetX / cellPx)),
    },
  });
  const image = new ImageData(columns, rows);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const value = matrix.values[matrix.indexOf(row, column)];
      if (value !== undefined) image.data.set([...colorOf(value, range), 255], 4 * (row * columns + column));
    }
  }
  canvas.getContext("2d")?.putImageData(image, 0, 0);
  return canvas;
}
