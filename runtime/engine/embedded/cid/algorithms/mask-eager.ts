import type { AllocationRequest } from "./algorithm";
import { maskRound, maskRounds } from "./mask-rounds";

/** The first 64 ids. */
const EAGER_WORDS = 2;

/**
 * A round over a small segment of the mask replaces the barrier, and mostly finds an id already. That segment may
 * be held while waiting for a late rank, because nobody waits for it: who finds it busy or full goes on to the rest.
 */
export function maskEager(request: AllocationRequest): number {
  const outcome = maskRound(request, "eager", 0, EAGER_WORDS);
  return typeof outcome === "number" ? outcome : maskRounds(request, EAGER_WORDS);
}
