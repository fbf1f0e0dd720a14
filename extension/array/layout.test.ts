import { expect, test } from "vitest";
import { cellOf, formatValue, guessRowLength, Matrix, rangeOf, shownIndices } from "./layout";

test.each([
  [{ length: 24, rowLength: 8 }, 2, 8],
  [{ length: 36 }, 2, 6],
  [{ length: 16 }, 0, 4],
  [{ length: 16 }, 1, 16],
  [{ length: 24 }, 2, 6],
  [{ length: 101 }, 0, 11],
  [{ length: 0 }, 2, 1],
])("%o on a grid of %i axes has rows of %i", (array, axes, expected) => {
  expect(guessRowLength(array, axes)).toBe(expected);
});

test("a matrix runs along rows, or down columns as in Fortran", () => {
  const cells = (matrix: Matrix) =>
    shownIndices(matrix.rows, 9).map((row) =>
      shownIndices(matrix.columns, 9)
        .map((column) => matrix.values[matrix.indexOf(row!, column!)] ?? "-")
        .join(""),
    );
  expect(cells(new Matrix([1, 2, 3, 4, 5], 3, false))).toEqual(["123", "45-"]);
  expect(cells(new Matrix([1, 2, 3, 4, 5], 3, true))).toEqual(["14", "25", "3-"]);
  expect(cells(new Matrix([1, 2], 1e9, false))).toEqual(["12"]);
});

test("a long table keeps both of its ends", () => {
  expect(shownIndices(100, 4)).toEqual([0, 1, null, 98, 99]);
});

test("ranks stand at their coordinates", () => {
  expect(cellOf([1, 2], [2, 3], false)).toEqual([1, 2]);
  expect(cellOf([1, 2, 3], [2, 3, 4], false)).toEqual([5, 3]);
  expect(cellOf([2], [4], false)).toEqual([2, 0]);
  expect(cellOf([2], [4], true)).toEqual([0, 2]);
});

test("the colour scale ignores values that are not finite", () => {
  expect(rangeOf([{ values: [3, "NaN"] }, { values: ["-Infinity", -1] }])).toEqual([-1, 3]);
  expect(rangeOf([{ values: ["NaN"] }])).toBeNull();
});

test("values are short, and integers exact", () => {
  expect([1234567890, 1 / 3, 1.5e-9, 2e300, "NaN"].map(formatValue)).toEqual([
    "1234567890",
    "0.3333",
    "1.5e-9",
    "2e+300",
    "NaN",
  ]);
});
