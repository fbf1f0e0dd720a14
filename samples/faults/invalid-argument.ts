// @mpi ranks=4 expect=invalid-argument
// Faulty: the last rank sends to a rank beyond the end of the line.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const next = world.rank + 1;
const sum = new Int32Array(1);
if (world.rank > 0) world.recv(sum, world.rank - 1, 0);
sum[0] += world.rank;
world.send(sum, next);
console.log(`sum so far ${sum[0]}`);
