// @mpi ranks=4
// Every rank runs this same file. Only its rank tells it apart from the others.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

console.log(`Hello from rank ${world.rank} of ${world.size}`);
