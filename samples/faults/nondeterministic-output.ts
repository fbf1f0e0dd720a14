// @mpi ranks=3 mode=check
// Faulty: rank 0 prints the reports in the order in which they happen to arrive.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  const reports: string[] = [];
  for (let i = 1; i < world.size; i++) {
    reports.push(world.recvValue<string>().value);
  }
  console.log(reports.join(", "));
} else {
  world.sendValue(`rank ${world.rank} is ready`, 0);
}
