// @mpi ranks=3 expect=invalid-buffer
// Faulty: one array serves as both the input and the result of a reduction.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const peak = Float64Array.of(1.5 * world.rank);
world.allreduce(peak, peak, MPI.MAX);
console.log(`peak ${peak[0]}`);
