// @mpi ranks=4
// Mended: the root is the rank that has the data, and every rank names that one.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const seed = Int32Array.of(world.rank === 0 ? 2718 : 0);
world.bcast(seed, 0);
console.log(`seed ${seed[0]}`);
