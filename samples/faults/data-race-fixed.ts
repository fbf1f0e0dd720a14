// @mpi ranks=2
// Fixed: the flush completes the put before the barrier lets the other rank read.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const win = MPI.Win.allocate(Int32Array, 1, world);
const value = Int32Array.of(world.rank === 0 ? 42 : 0);
win.lockAll();
if (world.rank === 0) win.put(value, 0, 0);
win.flush(0);
world.barrier();
if (world.rank === 1) win.get(value, 0, 0);
win.unlockAll();
console.log(value[0]);
win.free();
