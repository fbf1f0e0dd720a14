// @mpi ranks=4,1
// The root's own block is already where it belongs, so it passes IN_PLACE instead of a send buffer.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const block = [10 * world.rank, 10 * world.rank + 1];

if (world.rank === 0) {
  const all = new Int32Array(block.length * world.size);
  all.set(block);
  world.gather(MPI.IN_PLACE, all, 0);
  assert.equal(all.at(-1), 10 * (world.size - 1) + 1);
  console.log(all.join(" "));
} else {
  world.gather(Int32Array.from(block), null, 0);
}
