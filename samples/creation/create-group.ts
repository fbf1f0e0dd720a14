// @mpi ranks=5,2
// createGroup involves only the members of the new communicator. Rank 0 is blocked in a receive all the while: with
// `world.create(group)`, which every rank must call, this program would never finish.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

if (world.rank === 0) {
  const { value } = world.recvValue<number>(1);
  assert.equal(value, (world.size * (world.size - 1)) / 2);
  console.log(`the team's ranks add up to ${value}`);
} else {
  const everyone = world.group();
  const workers = everyone.excl([0]);
  const team = world.createGroup(workers)!;
  const sum = team.reduceValue(world.rank, MPI.SUM, 0);
  if (team.rank === 0) world.sendValue(sum, 0);
  for (const handle of [team, workers, everyone]) handle.free();
}
