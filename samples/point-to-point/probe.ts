// @mpi ranks=3
// When the length of a message is not known, probe tells it before the message is received.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

if (world.rank === 0) {
  for (let source = 1; source < world.size; source++) {
    const length = world.probe(source).count(MPI.INT);
    const squares = new Int32Array(length);
    world.recv(squares, source);
    assert.equal(squares.at(-1), (3 * source) ** 2);
    console.log(`rank ${source} sent ${squares.join(" ")}`);
  }
} else {
  const squares = Int32Array.from({ length: 3 * world.rank }, (_, i) => (i + 1) ** 2);
  world.send(squares, 0);
}
