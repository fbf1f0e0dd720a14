import type { AllocationRequest } from "./algorithm";
import { maskRounds } from "./mask-rounds";

/** MPICH's bit mask. Nobody takes the mask before the barrier, so nobody holds it while waiting for a late rank. */
export function mask(request: AllocationRequest): number {
  request.agreement.barrier();
  return maskRounds(request, 0);
}
