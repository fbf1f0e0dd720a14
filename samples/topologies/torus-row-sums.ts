// @mpi ranks=6,12,1
// On a torus the rows wrap around. Passing values round a row shows every rank all of them.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const torus = world.createCart(MPI.dimsCreate(world.size, [0, 0]), [true, true])!;
const { source: left, dest: right } = torus.shift(1, 1);

const passing = Int32Array.of(torus.rank);
let sum = 0;
for (let step = 0; step < torus.dims[1]; step++) {
  torus.sendrecvReplace(passing, right, 0, left, 0);
  sum += passing[0];
}

// The short way: keep only dimension 1, and reduce over what is left.
const row = torus.sub([false, true]);
assert.equal(sum, row.allreduceValue(torus.rank, MPI.SUM));
console.log(`(${torus.coords}) of ${torus.dims.join("x")}: my row adds up to ${sum}`);

row.free();
torus.free();
