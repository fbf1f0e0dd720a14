// @mpi ranks=2 expect=timeout timeout=2
// Faulty: ten tenths do not add up to exactly 1, so the loop of rank 0 never ends, and rank 1 waits for it.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
world.barrier();
const area = new Float64Array(1);
if (world.rank === 0) {
  for (let x = 0; x !== 1; x += 0.1) area[0] += 0.1 * x;
}
world.bcast(area, 0);
console.log(`area ${area[0].toFixed(2)}`);
