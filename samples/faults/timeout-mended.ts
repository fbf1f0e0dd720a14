// @mpi ranks=2
// Mended: the loop counts in whole numbers.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
world.barrier();
const area = new Float64Array(1);
if (world.rank === 0) {
  for (let i = 0; i < 10; i++) area[0] += 0.1 * (i / 10);
}
world.bcast(area, 0);
console.log(`area ${area[0].toFixed(2)}`);
