// @mpi ranks=4 expect=unsafe-buffering
// Faulty: all ranks of a ring send first. That ends only while the library buffers the messages.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const next = (world.rank + 1) % world.size;
const previous = (world.rank + world.size - 1) % world.size;
const mine = Int32Array.of(world.rank);
const theirs = new Int32Array(1);
world.send(mine, next);
world.recv(theirs, previous, 0);
console.log(`after ${theirs[0]}`);
