// @mpi ranks=2
// Mended: only after the wait is the data certain to be there.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Int32Array.of(7), 1);
} else {
  const answer = new Int32Array(1);
  const receiving = world.irecv(answer, 0, 0);
  receiving.wait();
  console.log(`answer ${answer[0]}`);
}
