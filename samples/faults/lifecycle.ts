// @mpi ranks=2 expect=lifecycle
// Faulty: the barrier comes after MPI has ended.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
console.log(`rank ${world.rank} is done`);
MPI.finalize();
world.barrier();
