// @mpi ranks=16
// On a 4x4 grid, each rank swaps a number with the ranks above, below, left and right of it.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const grid = MPI.COMM_WORLD.createCart([4, 4], [false, false])!;
const mine = Int32Array.of(grid.rank);
const heard = new Int32Array(4).fill(-1);

const requests: MPI.Request[] = [];
for (const dimension of [0, 1]) {
  // Beyond the edge, shift gives PROC_NULL, with which every call does nothing.
  const { source: before, dest: after } = grid.shift(dimension, 1);
  [before, after].forEach((neighbour, side) => {
    requests.push(grid.irecv({ data: heard, offset: 2 * dimension + side, count: 1 }, neighbour));
    requests.push(grid.isend(mine, neighbour));
  });
}
MPI.waitAll(requests);

// One neighbourhood collective does the same.
const gathered = new Int32Array(4).fill(-1);
grid.neighborAllgather(mine, gathered);
assert.deepEqual(heard, gathered);

console.log(`(${grid.coords}) heard ${Array.from(heard, (rank) => (rank < 0 ? "-" : rank)).join(" ")}`);
grid.free();
