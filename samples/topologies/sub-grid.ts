// @mpi ranks=24
// Dropping the middle dimension of a 4x3x2 grid leaves three planes of 4x2 ranks.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const grid = MPI.COMM_WORLD.createCart([4, 3, 2], [false, false, false])!;
const plane = grid.sub([true, false, true]);
const [x, y, z] = grid.coords;

assert.deepEqual([...plane.dims], [4, 2]);
assert.deepEqual([...plane.coords], [x, z]);

const members = plane.gatherValue(grid.rank, 0);
if (members) console.log(`plane y = ${y} holds ranks ${members.join(" ")}`);

plane.free();
grid.free();
