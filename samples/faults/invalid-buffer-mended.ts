// @mpi ranks=3
// Mended: IN_PLACE says that the result replaces the input.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const peak = Float64Array.of(1.5 * world.rank);
world.allreduce(MPI.IN_PLACE, peak, MPI.MAX);
console.log(`peak ${peak[0]}`);
