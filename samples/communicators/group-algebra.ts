// @mpi ranks=7
// A group is an ordered set of ranks. Working with groups is local: no message is sent.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const everyone = world.group();
const evens = everyone.rangeIncl([[0, 6, 2]]);
const primes = everyone.incl([5, 3, 2]);

function show(name: string, group: MPI.Group, expected: number[]): void {
  const ranks = Array.from({ length: group.size }, (_, rank) => rank);
  const worldRanks = group.translateRanks(ranks, everyone);
  assert.deepEqual(worldRanks, expected);
  if (world.rank === 0) console.log(`${name}: ${worldRanks.join(" ")}`);
  group.free();
}

// The first group's order comes first.
show("evens or primes", evens.union(primes), [0, 2, 4, 6, 5, 3]);
show("primes or evens", primes.union(evens), [5, 3, 2, 0, 4, 6]);
show("evens and primes", evens.intersection(primes), [2]);
show("primes but not evens", primes.difference(evens), [5, 3]);
show("all but the ends", everyone.excl([0, 6]), [1, 2, 3, 4, 5]);

if (primes.rank !== MPI.UNDEFINED) console.log(`I am rank ${primes.rank} among the primes`);
for (const group of [primes, evens, everyone]) group.free();
