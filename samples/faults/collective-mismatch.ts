// @mpi ranks=4 expect=collective-mismatch
// Faulty: each rank names itself as the root, so no two of them are in the same broadcast.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const seed = Int32Array.of(world.rank === 0 ? 2718 : 0);
world.bcast(seed, world.rank);
console.log(`seed ${seed[0]}`);
