// @mpi ranks=2
// Mended: the receive is posted before the barrier, and the ready send is made after it.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const level = Float64Array.of(world.rank === 0 ? 0.75 : 0);
if (world.rank === 0) {
  world.barrier();
  world.rsend(level, 1);
} else {
  const receiving = world.irecv(level, 0, 0);
  world.barrier();
  receiving.wait();
  console.log(`level ${level[0]}`);
}
