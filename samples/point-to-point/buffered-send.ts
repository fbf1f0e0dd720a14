// @mpi ranks=3,2
// With send, a ring in which everyone sends first may deadlock. bsend copies the message into space that the
// program has attached, and so never waits.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const next = (world.rank + 1) % world.size;
const previous = (world.rank + world.size - 1) % world.size;
const LENGTH = 50_000;

MPI.bufferAttach(new Uint8Array(MPI.packSize(LENGTH, MPI.DOUBLE) + MPI.BSEND_OVERHEAD));

const values = new Float64Array(LENGTH).fill(world.rank);
world.bsend(values, next);
world.recv(values, previous); // the array is free for reuse as soon as bsend returns

MPI.bufferDetach(); // waits until the copy has been delivered

assert.ok(values.every((value) => value === previous));
console.log(`got ${LENGTH} values from rank ${previous}`);
