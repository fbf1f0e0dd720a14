// @mpi ranks=4
// A wave of ones moves along a ring. Between two fences, each rank puts its last cell into its neighbour's halo cell.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const CELLS = 4;
const right = (world.rank + 1) % world.size;

// Cell 0 is the halo: a copy of the left neighbour's last cell.
const cells = new Int32Array(1 + CELLS);
if (world.rank === 0) cells.fill(1, 2);
const win = MPI.Win.create(cells, world);

for (let step = 0; step < 6; step++) {
  win.fence();
  win.put({ data: cells, offset: CELLS, count: 1 }, right, 0);
  win.fence();
  // The put is complete only now, so only now may the cells change.
  cells.copyWithin(1, 0, CELLS);
}
console.log(cells.subarray(1).join(" "));
win.free();
