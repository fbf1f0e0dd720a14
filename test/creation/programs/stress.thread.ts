import assert from "node:assert/strict";
import * as MPI from "rankscope";
import { Random } from "../../../bench/papers/programs/random";
import { mergeGroup } from "../../../samples/creation/merge-group";

const THREADS = 3;

export default function stress(
  [home, self]: MPI.Intracomm[],
  index: number,
  seed: number,
  steps: number,
  ready: Int32Array,
): void {
  const world = MPI.COMM_WORLD;
  const everyone = world.group();
  const ranks = Array.from({ length: world.size }, (_, rank) => rank);
  // All ranks draw the same plan, but each frees in its own order, so their tables drift apart.
  const plan = new Random(seed * THREADS + index);
  const own = new Random(plan.below(1e9) + 7919 * world.rank);
  const live: MPI.Intracomm[] = [];

  function create(group: MPI.Group, members: number[]): MPI.Intracomm | null {
    const inside = members.includes(world.rank);
    switch (plan.below(5)) {
      case 0:
        return home.split(inside ? 0 : MPI.UNDEFINED, members.indexOf(world.rank));
      case 1:
        return home.create(group);
      case 2:
        return inside ? mergeGroup(home, group, index, self) : null;
      default:
        // On the parent that all threads have in common, so only the tag tells the calls apart.
        return inside ? world.createGroup(group, index) : null;
    }
  }

  Atomics.add(ready, 0, 1);
  Atomics.notify(ready, 0);
  for (let seen = 0; seen < THREADS; seen = Atomics.load(ready, 0)) Atomics.wait(ready, 0, seen);

  for (let step = 0; step < steps; step++) {
    const members = plan.choose(ranks, 1 + plan.below(world.size));
    const group = everyone.incl(members);
    const comm = create(group, members);
    group.free();
    if (comm) {
      assert.deepEqual(
        comm.allgatherValue([world.rank, index, step]),
        members.map((rank) => [rank, index, step]),
      );
      live.push(comm);
    }
    if (plan.below(4) === 0) live.push(home.dup());
    if (own.below(4) === 0) live.push(self.dup());
    while (own.below(8) < live.length - 2) live.splice(own.below(live.length), 1)[0].free();
  }
  for (const handle of [...live, everyone]) handle.free();
}
