// @mpi ranks=8,1,2,5,11
// Builds a communicator for a group without the help of the other ranks, by merging intercommunicators.
// Name the group's world ranks in any order, as in `rankscope run -n 8 recursive-merge.ts 6 1 4`.
import assert from "node:assert/strict";
import * as MPI from "rankscope";
import { mergeGroup } from "./merge-group";

const world = MPI.COMM_WORLD;
const named = process.argv.slice(2).map(Number);
// By default: from the highest rank down, without every third.
const downwards = Array.from({ length: world.size }, (_, i) => world.size - 1 - i);
const members = named.length > 0 ? named : downwards.filter((rank) => rank % 3 !== 2);

const everyone = world.group();
const group = everyone.incl(members);
if (group.rank !== MPI.UNDEFINED) {
  const team = mergeGroup(world, group, 0);
  assert.deepEqual(team.allgatherValue(world.rank), members);
  if (team.rank === 0) console.log(`the team's world ranks are ${members.join(" ")}`);
  team.free();
}
group.free();
everyone.free();
