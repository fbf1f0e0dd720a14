// @mpi ranks=2 expect=buffer-in-use
// Faulty: the sender clears its array while the send may still be reading it.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const tally = new Int32Array(3);
if (world.rank === 0) {
  tally.set([5, 0, 2]);
  const sending = world.isend(tally, 1);
  tally.fill(0);
  sending.wait();
} else {
  world.recv(tally, 0, 0);
  console.log(tally.join(" "));
}
