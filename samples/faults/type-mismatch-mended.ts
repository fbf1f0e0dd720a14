// @mpi ranks=2
// Mended: both sides use doubles.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Float64Array.of(48.85, 2.35), 1);
} else {
  const place = new Float64Array(2);
  world.recv(place, 0, 0);
  console.log(place.join(", "));
}
