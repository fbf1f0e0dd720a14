// Argument: repeats. Prints the microseconds of one allreduce of one double.
import * as MPI from "rankscope";

const repeats = Number(process.argv[2]);
const world = MPI.COMM_WORLD;
const [mine, sum] = [Float64Array.of(1), new Float64Array(1)];

function reduce(count: number): number {
  const start = MPI.wtime();
  for (let i = 0; i < count; i++) world.allreduce(mine, sum, MPI.SUM);
  return MPI.wtime() - start;
}

reduce(repeats / 10);
const seconds = reduce(repeats);
if (world.rank === 0) console.log((1e6 * seconds) / repeats);
