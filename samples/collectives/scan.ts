// @mpi ranks=4,1,7
// Each rank has a different number of items. Prefix sums tell it where its own begin and end among all.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const count = Int32Array.of(2 * world.rank + 1);

const end = new Int32Array(1);
world.scan(count, end, MPI.SUM); // the sum over ranks 0 to this one

const start = new Int32Array(1);
world.exscan(count, start, MPI.SUM); // the sum over the ranks before this one
if (world.rank === 0) start[0] = 0; // there are none, and exscan leaves the result undefined

assert.deepEqual([start[0], end[0]], [world.rank ** 2, (world.rank + 1) ** 2]);
console.log(`my items are ${start[0]} to ${end[0] - 1}`);
