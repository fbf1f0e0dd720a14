// Algorithm 3 of "Trade-offs in Context Identifier Allocation in MPI" (Bosilca, Herault and Dongarra).
import type { AllocationRequest } from "./algorithm";
import { negotiate } from "./proposals";

/**
 * An id above every member's highest is free on all of them, so one allreduce is enough, unless another thread can take
 * the id meanwhile. Whether one could travels in the same allreduce, so that all decide alike on confirming.
 */
export function highest(request: AllocationRequest): number {
  const { agreement, table, threadsInUse } = request;
  return negotiate(request, {
    reserve: () => table.reserveAboveHighest(),
    propose(candidate) {
      const words = Int32Array.of(candidate, threadsInUse ? 1 : 0);
      agreement.allreduce(words, "max");
      return { id: words[0], certain: words[1] === 0 };
    },
  });
}
