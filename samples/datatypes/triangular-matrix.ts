// @mpi ranks=2
// An indexed type has blocks of different lengths: here, the part of each row from the diagonal on.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const N = 4;
const rows = Array.from({ length: N }, (_, i) => i);
const lengths = rows.map((i) => N - i);
const starts = rows.map((i) => i * N + i);
const upper = MPI.INT.indexed(lengths, starts).commit();

const matrix = new Int32Array(N * N).map((_, at) => (world.rank === 0 ? 10 + at : 0));
world.bcast({ data: matrix, type: upper, count: 1 }, 0);

if (world.rank === 1) {
  // What the type does not name is left as it was.
  assert.ok(matrix.every((value, at) => value === (at % N >= Math.floor(at / N) ? 10 + at : 0)));
  for (const i of rows)
    console.log(Array.from(matrix.subarray(i * N, (i + 1) * N), (value) => value || "..").join(" "));
}
upper.free();
