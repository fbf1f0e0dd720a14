// Open MPI's loop: Algorithm 1 of "Trade-offs in Context Identifier Allocation in MPI" (Bosilca, Herault and Dongarra).
import type { Allocating } from "./algorithm";
import { negotiate } from "./proposals";

/** Climbs from the bottom, two allreduces a step, to an id that is free on all members. */
export function lowest(allocating: Allocating): number {
  const { agreement, table } = allocating;
  return negotiate(allocating, {
    reserve: (refused) => table.reserveLowestFrom(refused + 1),
    propose(candidate) {
      const words = Int32Array.of(candidate);
      agreement.allreduce(words, "max");
      return { id: words[0], certain: false };
    },
  });
}
