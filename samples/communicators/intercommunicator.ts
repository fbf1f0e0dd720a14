// @mpi ranks=5
// An intercommunicator joins two groups. Ranks in its calls name members of the other group.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const SENSORS = 3;
const isSensor = world.rank < SENSORS;
const team = world.split(isSensor ? 0 : 1)!;

// Each team's rank 0 is its leader, and the two leaders find each other in the world.
const link = team.createIntercomm(0, world, isSensor ? SENSORS : 0);

// Every rank gets the sum of what the other group put in.
const received = new Int32Array(1);
link.allreduce(Int32Array.of(isSensor ? 20 + team.rank : 1), received, MPI.SUM);
assert.equal(received[0], isSensor ? link.remoteSize : 63);
console.log(isSensor ? `${received[0]} displays are listening` : `the sensors add up to ${received[0]}`);

link.free();
team.free();
