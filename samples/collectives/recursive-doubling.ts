// @mpi ranks=8,1,6
// An allreduce by hand. In each round, ranks whose numbers differ in one bit swap and add their sums, so
// log2(size) rounds are enough.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const sum = Int32Array.of(rank + 1);
const theirs = new Int32Array(1);

// The rounds need a power of two. Each rank beyond it leaves its number with a partner and waits for the result.
const cube = 2 ** Math.floor(Math.log2(size));
if (rank >= cube) {
  world.send(sum, rank - cube);
  world.recv(sum, rank - cube);
} else {
  const guest = rank + cube < size ? rank + cube : MPI.PROC_NULL;
  world.recv(theirs, guest); // from PROC_NULL nothing comes, and `theirs` stays 0
  sum[0] += theirs[0];
  for (let bit = 1; bit < cube; bit *= 2) {
    world.sendrecv(sum, rank ^ bit, 0, theirs, rank ^ bit, 0);
    sum[0] += theirs[0];
  }
  world.send(sum, guest);
}

const expected = Int32Array.of(rank + 1);
world.allreduce(MPI.IN_PLACE, expected, MPI.SUM);
assert.equal(sum[0], expected[0]);
console.log(`sum ${sum[0]}`);
