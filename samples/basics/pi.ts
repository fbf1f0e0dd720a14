// @mpi ranks=4,1,3
// Pi is the area under 4 / (1 + x²) from 0 to 1. Each rank adds up its share of thin strips.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

// Only rank 0 reads the argument; the broadcast tells the others.
const strips = new Int32Array(1);
if (world.rank === 0) strips[0] = Number(process.argv[2] ?? 100_000);
world.bcast(strips, 0);

const width = 1 / strips[0];
const area = new Float64Array(1);
for (let strip = world.rank; strip < strips[0]; strip += world.size) {
  const x = (strip + 0.5) * width;
  area[0] += (4 / (1 + x * x)) * width;
}

const pi = new Float64Array(1);
world.reduce(area, pi, MPI.SUM, 0);
if (world.rank === 0) {
  assert.ok(Math.abs(pi[0] - Math.PI) < width);
  console.log(`pi is about ${pi[0].toFixed(8)}`);
}
