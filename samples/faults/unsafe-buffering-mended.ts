// @mpi ranks=4
// Mended: the send is started, and waited for only after the receive, so it needs no buffering.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const next = (world.rank + 1) % world.size;
const previous = (world.rank + world.size - 1) % world.size;
const mine = Int32Array.of(world.rank);
const theirs = new Int32Array(1);
const sending = world.isend(mine, next);
world.recv(theirs, previous, 0);
sending.wait();
console.log(`after ${theirs[0]}`);
