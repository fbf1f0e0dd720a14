// @mpi ranks=5 fail=2@3
// A sum in steps that survives the death of any ranks. `fail=2@3` kills rank 2 as it enters its 3rd communicating call.
// Try others, as in `rankscope run --fail 0@4 shrink.ts`.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const STEPS = 4;
const TERMS = 100;

/** The sum of 1 to TERMS, shared out over whoever is in the communicator. Null if a death got in the way. */
function trySum(comm: MPI.Intracomm): number | null {
  let share = 0;
  for (let term = comm.rank + 1; term <= TERMS; term += comm.size) share += term;
  try {
    return comm.allreduceValue(share, MPI.SUM);
  } catch (error) {
    if (!(error instanceof MPI.MPIError)) throw error;
    if (error.errorClass !== "MPI_ERR_PROC_FAILED" && error.errorClass !== "MPI_ERR_REVOKED") throw error;
    // Others may be waiting for this rank. Revoking ends their waits too.
    comm.revoke();
    return null;
  }
}

let comm = MPI.COMM_WORLD;
for (let step = 1; step <= STEPS; ) {
  const sum = trySum(comm);
  // A call can fail on some ranks and succeed on others, so the survivors vote on whether the step counts.
  if (comm.agree(sum !== null)) {
    assert.equal(sum, (TERMS * (TERMS + 1)) / 2);
    if (comm.rank === 0) console.log(`step ${step}: ${comm.size} ranks got ${sum}`);
    step++;
  } else {
    const survivors = comm.shrink();
    if (survivors.rank === 0) console.log(`step ${step}: lost rank ${comm.failedRanks().join(", ")}; trying again`);
    if (comm !== MPI.COMM_WORLD) comm.free();
    comm = survivors;
  }
}
if (comm !== MPI.COMM_WORLD) comm.free();
