// @mpi ranks=2
// Mended: the receiver asks for the length first.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Int32Array.of(1, 2, 3, 4, 6, 12), 1);
} else {
  const divisors = new Int32Array(world.probe(0, 0).count(MPI.INT));
  world.recv(divisors, 0, 0);
  console.log(divisors.join(" "));
}
