// @mpi ranks=2 expect=request-leak
// Faulty: the receiver reads its array without waiting for the request, and never waits at all.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Int32Array.of(7), 1);
} else {
  const answer = new Int32Array(1);
  world.irecv(answer, 0, 0);
  console.log(`answer ${answer[0]}`);
}
