// Where each element and each rank goes in the array view.
import type { RankArray } from "../../debug-adapter/protocol";

/** An array up to this long is one row, unless something says otherwise. */
const ONE_ROW = 32;

/** The array's own row length, else a square's side, else the divisor that comes nearest to a square. */
export function guessRowLength({ length, rowLength }: Pick<RankArray, "length" | "rowLength">, axes: number): number {
  if (rowLength) return rowLength;
  const side = Math.ceil(Math.sqrt(length));
  if (side * side === length && axes !== 1 && length > 4) return side;
  if (length <= ONE_ROW && axes < 2) return Math.max(length, 1);
  for (let width = side; width <= 4 * side; width++) if (length % width === 0) return width;
  return Math.max(side, 1);
}

/** Values in memory order, seen as rows and columns. */
export class Matrix {
  readonly rows: number;
  readonly columns: number;

  /** With `byColumns`, consecutive values run down a column, as in Fortran. */
  constructor(
    readonly values: readonly (number | string)[],
    private readonly lineLength: number,
    private readonly byColumns: boolean,
  ) {
    const lines = Math.ceil(values.length / lineLength);
    const along = Math.min(lineLength, values.length);
    [this.rows, this.columns] = byColumns ? [along, lines] : [lines, along];
  }

  /** Past the end of `values` where the last row is short. */
  indexOf(row: number, column: number): number {
    return this.byColumns ? column * this.lineLength + row : row * this.lineLength + column;
  }
}

/** The indices that a table shows. Both ends stay, since halos are there; null stands for those left out between. */
export function shownIndices(count: number, most: number): (number | null)[] {
  const range = (from: number, length: number): number[] => Array.from({ length }, (_, i) => from + i);
  if (count <= most) return range(0, count);
  const half = Math.floor(most / 2);
  return [...range(0, half), null, ...range(count - half, half)];
}

/**
 * The row and column of a rank in the view. The last coordinate runs across, and the others down, so the planes of a
 * three-dimensional grid stand under each other. A one-dimensional grid of matrices is a split by rows.
 */
export function cellOf(coordinates: readonly number[], dims: readonly number[], isFlat: boolean): [number, number] {
  if (dims.length < 2) return isFlat ? [0, coordinates[0] ?? 0] : [coordinates[0] ?? 0, 0];
  const row = coordinates.slice(0, -1).reduce((sum, coordinate, axis) => sum * dims[axis] + coordinate, 0);
  return [row, coordinates[dims.length - 1]];
}

/** The least and greatest finite value; null if there is none. */
export function rangeOf(arrays: readonly Pick<RankArray, "values">[]): [number, number] | null {
  let [least, greatest] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (const { values } of arrays) {
    for (const value of values) {
      const number = Number(value);
      if (!Number.isFinite(number)) continue;
      least = Math.min(least, number);
      greatest = Math.max(greatest, number);
    }
  }
  return least <= greatest ? [least, greatest] : null;
}

/** Integers whole, and others to four digits. */
export function formatValue(value: number | string): string {
  if (typeof value === "string" || Number.isSafeInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(4));
  return Math.abs(rounded) >= 1e6 || Math.abs(rounded) < 1e-3 ? rounded.toExponential() : String(rounded);
}
