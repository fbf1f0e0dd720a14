import type { Allocating } from "./algorithm";
import { maskRounds } from "./mask-rounds";

/**
 * MPICH's bit mask before it had the barrier, kept for teaching. A thread holds the mask while it waits for a latecomer,
 * and deadlocks if the latecomer is held up by another thread's need of that mask.
 */
export function maskUnsafe(allocating: Allocating): number {
  return maskRounds(allocating, 0);
}
