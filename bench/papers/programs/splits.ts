// SmallComm and LargeComm: splits a random communicator that is large enough, again and again, and keeps them all.
// Arguments: "SmallComm" or "LargeComm", and the number of splits. Rank 0 prints the mean seconds that one took.
import * as MPI from "rankscope";
import { Random } from "./random";

const world = MPI.COMM_WORLD;
const [workload, count] = process.argv.slice(2);
const random = new Random(1);

const groups = [Array.from({ length: world.size }, (_, rank) => rank)];
const bySize = new Map<number, number[]>();
const plan = Array.from({ length: Number(count) }, (_, turn) => {
  const size = workload === "SmallComm" ? 8 + random.below(9) : world.size - random.below(9);
  const largeEnough = bySize.get(size) ?? groups.flatMap((group, index) => (group.length >= size ? [index] : []));
  bySize.set(size, largeEnough);
  const parent = largeEnough[random.below(largeEnough.length)];
  groups.push(random.choose(groups[parent], size));
  for (const [least, indices] of bySize) if (size >= least) indices.push(turn + 1);
  return { parent, colour: groups[turn + 1].includes(world.rank) ? 0 : MPI.UNDEFINED };
});

const comms: (MPI.Intracomm | null)[] = [world];
world.barrier();
const start = MPI.wtime();
for (const { parent, colour } of plan) comms.push(comms[parent]?.split(colour) ?? null);
world.barrier();
if (world.rank === 0) console.log((MPI.wtime() - start) / plan.length);
for (const comm of comms.slice(1)) comm?.free();
