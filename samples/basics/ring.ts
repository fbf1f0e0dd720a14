// @mpi ranks=4,2,7
// A token goes once around a ring, and each rank adds its number to it.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const next = (rank + 1) % size;
const previous = (rank + size - 1) % size;
const token = new Int32Array(1);

// Somebody has to send first: if all ranks began with recv, all would wait for ever.
if (rank === 0) {
  world.send(token, next);
  world.recv(token, previous);
  assert.equal(token[0], (size * (size - 1)) / 2);
  console.log(`the token came back as ${token[0]}`);
} else {
  world.recv(token, previous);
  token[0] += rank;
  console.log(`passing on ${token[0]}`);
  world.send(token, next);
}
