// @mpi ranks=4 expect=unmatched-message
// Faulty: every worker reports, but rank 0 listens only once.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  const report = new Int32Array(1);
  world.recv(report, 1, 0);
  console.log(`last report ${report[0]}`);
} else {
  world.send(Int32Array.of(world.rank), 0);
}
