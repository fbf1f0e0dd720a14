// @mpi ranks=6,5
// Two halves do different jobs at once. Both use the same ranks and tag, yet their messages never mix, because
// each half has its own communicator.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const inRing = world.rank < world.size / 2;
const half = world.split(inRing ? 0 : 1)!;
const { rank, size } = half;

function ring(): void {
  const token = Int32Array.of(rank);
  let sum = 0;
  for (let step = 0; step < size; step++) {
    half.sendrecvReplace(token, (rank + 1) % size, 0, (rank + size - 1) % size, 0);
    sum += token[0];
  }
  assert.equal(sum, (size * (size - 1)) / 2);
  console.log(`ring rank ${rank} saw a sum of ${sum}`);
}

function masterAndWorkers(): void {
  if (rank > 0) {
    half.send(Int32Array.of(100 * rank), 0);
    return;
  }
  const result = new Int32Array(1);
  let total = 0;
  for (let worker = 1; worker < size; worker++) {
    const { source } = half.recv(result, MPI.ANY_SOURCE);
    assert.equal(result[0], 100 * source);
    total += result[0];
  }
  console.log(`the master collected ${total}`);
}

if (inRing) ring();
else masterAndWorkers();
half.free();
