// @mpi ranks=4,2
// One colour and falling keys give a communicator of the same ranks in the opposite order.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const reversed = world.split(0, -world.rank)!;

assert.equal(reversed.rank, world.size - 1 - world.rank);
assert.equal(reversed.compare(world), "similar"); // the same members in another order

// Root 0 of the new communicator is the world's last rank.
const root = Int32Array.of(world.rank);
reversed.bcast(root, 0);
console.log(`now rank ${reversed.rank}; the new rank 0 is world rank ${root[0]}`);

reversed.free();
