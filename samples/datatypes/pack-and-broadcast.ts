// @mpi ranks=3,1
// Packing puts values of different types into one message. They are unpacked in the same order.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const steps = new Int32Array(1);
const bounds = new Float64Array(2);
const packed = new Uint8Array(MPI.packSize(1, MPI.INT) + MPI.packSize(2, MPI.DOUBLE));

if (world.rank === 0) {
  steps[0] = 500;
  bounds.set([-1.5, 2.5]);
  // Each call returns the position at which the next one goes on.
  const position = MPI.pack(steps, packed, 0);
  MPI.pack(bounds, packed, position);
}

world.bcast({ data: packed, type: MPI.PACKED }, 0);

if (world.rank !== 0) {
  const position = MPI.unpack(packed, 0, steps);
  MPI.unpack(packed, position, bounds);
}

assert.deepEqual([...steps, ...bounds], [500, -1.5, 2.5]);
console.log(`${steps[0]} steps from ${bounds[0]} to ${bounds[1]}`);
