// @mpi ranks=4,1
// Each rank starts two threads, and they pass sums around the ring in opposite directions at the same time.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const module = new URL("./two-rings.thread.ts", import.meta.url);

// A communicator for each thread keeps their messages apart, and lets both be in collectives at once.
const rings = [world.dup(), world.dup()];
const threads = [MPI.startThread<number>(module, rings[0], +1), MPI.startThread<number>(module, rings[1], -1)];
const sums = threads.map((thread) => thread.join());

const expected = (world.size * (world.size - 1)) / 2;
assert.deepEqual(sums, [expected, expected]);
if (world.rank === 0) console.log(`both ways round, the ranks add up to ${expected}`);
for (const ring of rings) ring.free();
