import type { AllocationRequest } from "./algorithm";
import { maskRounds } from "./mask-rounds";

/**
 * MPICH's bit mask before it had the barrier, kept for teaching. A thread holds the mask while it waits for a late rank,
 * and deadlocks if the late rank is held up by another thread's need of that mask.
 */
export function maskUnsafe(request: AllocationRequest): number {
  return maskRounds(request, 0);
}
