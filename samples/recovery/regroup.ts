// @mpi ranks=5 fail=3@1
// Recovery without shrink. A dead rank cannot take part in split or create, but createGroup does not need it to.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

try {
  // Rank 3 dies on its way in, so nobody gets through.
  world.barrier();
} catch (error) {
  if (!(error instanceof MPI.MPIError) || error.errorClass !== "MPI_ERR_PROC_FAILED") throw error;
}

// All must name the same group. With one death they do; where more may come at any time, use shrink, which agrees.
const dead = world.failedRanks();
const everyone = world.group();
const living = everyone.excl(dead);
const survivors = world.createGroup(living)!;

const present = survivors.allgatherValue(world.rank);
assert.equal(present.length + dead.length, world.size);
if (survivors.rank === 0) console.log(`dead: ${dead.join(" ") || "none"}; going on with ${present.join(" ")}`);
for (const handle of [survivors, living, everyone]) handle.free();
