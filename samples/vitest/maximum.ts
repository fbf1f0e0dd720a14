// Rank 0 finds the largest of the ranks' numbers, taking them in whatever order they arrive.
// With the argument "hasty" it assumes that the last to arrive is the largest, which is only sometimes so.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const hasty = process.argv[2] === "hasty";

if (world.rank > 0) {
  world.sendValue(10 * world.rank, 0);
} else {
  let largest = 0;
  for (let i = 1; i < world.size; i++) {
    const { value } = world.recvValue<number>(MPI.ANY_SOURCE);
    largest = hasty ? value : Math.max(largest, value);
  }
  if (largest !== 10 * (world.size - 1)) throw new Error(`${largest} is not the largest`);
  console.log(`largest ${largest}`);
}
