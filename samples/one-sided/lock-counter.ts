// @mpi ranks=3 mode=check
// Every rank adds to a total on rank 0. An exclusive lock keeps the others out between the get and the put.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const win = MPI.Win.allocate(Int32Array, world.rank === 0 ? 1 : 0, world);
const total = new Int32Array(1);

win.lock("exclusive", 0);
win.get(total, 0, 0);
// A get only starts the read. The flush completes it, and keeps the lock.
win.flush(0);
total[0] += 10 ** world.rank;
win.put(total, 0, 0);
win.unlock(0);

world.barrier();
if (world.rank === 0) {
  win.lock("shared", 0);
  console.log(`total ${win.data[0]}`);
  win.unlock(0);
}
win.free();
