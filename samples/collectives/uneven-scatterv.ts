// @mpi ranks=4,3,1
// Eleven numbers do not divide evenly among the ranks. scatterv and gatherv take a count for each.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const N = 11;
const isRoot = world.rank === 0;

const startOf = (rank: number): number => Math.floor((rank * N) / world.size);
const counts = Array.from({ length: world.size }, (_, rank) => startOf(rank + 1) - startOf(rank));

// Without `displs`, the blocks lie one after another in rank order.
const all = isRoot ? { data: Int32Array.from({ length: N }, (_, i) => i), counts } : null;
const mine = new Int32Array(counts[world.rank]);
world.scatterv(all, mine, 0);
console.log(`my share: ${mine.join(" ")}`);

const cubes = mine.map((value) => value ** 3);
world.gatherv(cubes, all, 0);
if (all) {
  assert.ok(all.data.every((cube, i) => cube === i ** 3));
  console.log(`cubes: ${all.data.join(" ")}`);
}
