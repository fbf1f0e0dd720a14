// @mpi ranks=2 expect=ready-send
// Faulty: the barrier comes before the receive is posted, so it proves nothing to the sender.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const level = Float64Array.of(world.rank === 0 ? 0.75 : 0);
if (world.rank === 0) {
  world.barrier();
  world.rsend(level, 1);
} else {
  world.barrier();
  const receiving = world.irecv(level, 0, 0);
  receiving.wait();
  console.log(`level ${level[0]}`);
}
