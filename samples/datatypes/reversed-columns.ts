// @mpi ranks=2
// A negative stride walks backwards through memory, so a matrix arrives with its columns in reverse.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const ROWS = 3;
const COLUMNS = 4;
const entry = (i: number, j: number): number => 10 * (i + 1) + j + 1;

// The matrix is stored column by column.
const matrix = new Int32Array(ROWS * COLUMNS);

if (world.rank === 0) {
  matrix.set(matrix.map((_, at) => entry(at % ROWS, Math.floor(at / ROWS))));
  // Start at the last column, and step one column back each time.
  const backwards = MPI.INT.vector(COLUMNS, ROWS, -ROWS).commit();
  world.send({ data: matrix, offset: (COLUMNS - 1) * ROWS, type: backwards, count: 1 }, 1);
  backwards.free();
} else {
  world.recv(matrix, 0);
  for (let i = 0; i < ROWS; i++) {
    const row = matrix.filter((_, at) => at % ROWS === i);
    assert.ok(row.every((value, j) => value === entry(i, COLUMNS - 1 - j)));
    console.log(row.join(" "));
  }
}
