// @mpi ranks=4
// Mended: beyond the end of the line stands PROC_NULL, to which a send does nothing.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const next = world.rank + 1 < world.size ? world.rank + 1 : MPI.PROC_NULL;
const sum = new Int32Array(1);
if (world.rank > 0) world.recv(sum, world.rank - 1, 0);
sum[0] += world.rank;
world.send(sum, next);
console.log(`sum so far ${sum[0]}`);
