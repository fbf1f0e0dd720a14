// @mpi ranks=2 expect=window-sync
// Faulty: the get comes after the unlock, when its epoch is over.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const price = Float64Array.of(world.rank === 0 ? 9.5 : 0);
const win = MPI.Win.create(price, world);
const quoted = new Float64Array(1);
if (world.rank === 1) {
  win.lock("shared", 0);
  win.unlock(0);
  win.get(quoted, 0, 0);
  console.log(quoted[0]);
}
win.free();
