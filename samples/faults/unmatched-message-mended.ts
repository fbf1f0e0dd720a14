// @mpi ranks=4
// Mended: rank 0 receives as many reports as are sent.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  const report = new Int32Array(1);
  for (let worker = 1; worker < world.size; worker++) world.recv(report, worker, 0);
  console.log(`last report ${report[0]}`);
} else {
  world.send(Int32Array.of(world.rank), 0);
}
