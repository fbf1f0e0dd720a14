// @mpi ranks=2
// Two ranks bat a counter to and fro. Each send is met by a receive on the other side.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const partner = 1 - world.rank;
const ball = new Int32Array(1);

for (let hit = 1; hit <= 6; hit++) {
  if (hit % 2 !== world.rank) {
    ball[0]++;
    world.send(ball, partner);
    console.log(`${world.rank === 0 ? "ping" : "pong"} ${ball[0]}`);
  } else {
    world.recv(ball, partner);
  }
  assert.equal(ball[0], hit);
}
