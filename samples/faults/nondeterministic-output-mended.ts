// @mpi ranks=3 mode=check
// Mended: rank 0 still takes the reports as they come, but prints them in rank order.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
if (world.rank === 0) {
  const reports: string[] = [];
  for (let i = 1; i < world.size; i++) {
    const { value, source } = world.recvValue<string>();
    reports[source - 1] = value;
  }
  console.log(reports.join(", "));
} else {
  world.sendValue(`rank ${world.rank} is ready`, 0);
}
