// @mpi ranks=2
// Mended: finalize() is the last MPI call.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
console.log(`rank ${world.rank} is done`);
world.barrier();
MPI.finalize();
