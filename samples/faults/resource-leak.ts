// @mpi ranks=4
// Faulty: every turn of the loop makes a communicator, and none is freed.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
for (const teams of [2, 3]) {
  const team = world.split(world.rank % teams)!;
  console.log(`one of ${team.size}`);
}
