// Times a way to a communicator of the first ranks. Arguments: the way, how often, then the group sizes.
// Rank 0 prints the median seconds by size.
import * as MPI from "rankscope";
import { mergeGroup } from "../../../samples/creation/merge-group";
import { median } from "../../measure";

const world = MPI.COMM_WORLD;
const way = process.argv[2];
const [repeats, ...sizes] = process.argv.slice(3).map(Number);
const everyone = world.group();

const WAYS: Record<string, (group: MPI.Group) => MPI.Intracomm | null> = {
  create: (group) => world.create(group),
  createGroup: (group) => world.createGroup(group),
  merge: (group) => mergeGroup(world, group, 0),
};

function medianSeconds(size: number): number {
  const group = everyone.rangeIncl([[0, size - 1, 1]]);
  const seconds: number[] = [];
  world.barrier();
  // Lets the others get from this barrier into the next, where they need no core.
  if (world.rank === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 30);
  while ((way === "create" || world.rank < size) && seconds.length < repeats) {
    const start = MPI.wtime();
    WAYS[way](group)?.free();
    seconds.push(MPI.wtime() - start);
  }
  group.free();
  return median(seconds);
}

// The largest first, so that the small groups, which are over in microseconds, meet warm code.
const medians = sizes.toReversed().map(medianSeconds).reverse();
if (world.rank === 0) console.log(JSON.stringify(medians));
everyone.free();
