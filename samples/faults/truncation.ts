// @mpi ranks=2 expect=truncation
// Faulty: the receiver guesses the length of the list, and guesses too low.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Int32Array.of(1, 2, 3, 4, 6, 12), 1);
} else {
  const divisors = new Int32Array(4);
  world.recv(divisors, 0, 0);
  console.log(divisors.join(" "));
}
