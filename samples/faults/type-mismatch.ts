// @mpi ranks=2 expect=type-mismatch
// Faulty: two doubles are as long as four floats, but their bytes mean something else.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  world.send(Float64Array.of(48.85, 2.35), 1);
} else {
  const place = new Float32Array(4);
  world.recv(place, 0, 0);
  console.log(place.join(", "));
}
