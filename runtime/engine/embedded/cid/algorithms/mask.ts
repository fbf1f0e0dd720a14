import type { Allocating } from "./algorithm";
import { maskRounds } from "./mask-rounds";

/** MPICH's bit mask. Nobody takes the mask before the barrier, so nobody holds it while waiting for a latecomer. */
export function mask(allocating: Allocating): number {
  allocating.agreement.barrier();
  return maskRounds(allocating, 0);
}
