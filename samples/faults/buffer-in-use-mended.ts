// @mpi ranks=2
// Mended: the sender clears its array only when the send is complete.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const tally = new Int32Array(3);
if (world.rank === 0) {
  tally.set([5, 0, 2]);
  const sending = world.isend(tally, 1);
  sending.wait();
  tally.fill(0);
} else {
  world.recv(tally, 0, 0);
  console.log(tally.join(" "));
}
