// @mpi ranks=4
// Mended: each communicator is freed after its last use.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
for (const teams of [2, 3]) {
  const team = world.split(world.rank % teams)!;
  console.log(`one of ${team.size}`);
  team.free();
}
