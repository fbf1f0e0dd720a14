// Open MPI's loop: Algorithm 1 of "Trade-offs in Context Identifier Allocation in MPI" (Bosilca, Herault and Dongarra).
import type { AllocationRequest } from "./algorithm";
import { negotiate } from "./proposals";

/** Counts up from the lowest id, two allreduces a step, to an id that is free on all members. */
export function lowest(request: AllocationRequest): number {
  const { agreement, table } = request;
  return negotiate(request, {
    reserve: (refused) => table.reserveLowestFrom(refused + 1),
    propose(candidate) {
      const words = Int32Array.of(candidate);
      agreement.allreduce(words, "max");
      return { id: words[0], certain: false };
    },
  });
}
