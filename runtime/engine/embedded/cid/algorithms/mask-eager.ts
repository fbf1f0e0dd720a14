import type { Allocating } from "./algorithm";
import { maskRound, maskRounds } from "./mask-rounds";

/** The first 64 ids. */
const EAGER_WORDS = 2;

/**
 * A round over a small segment of the mask stands in for the barrier, and mostly finds an id already. That segment may
 * be held while waiting for a latecomer, because nobody waits for it: who finds it busy or full goes on to the rest.
 */
export function maskEager(allocating: Allocating): number {
  const outcome = maskRound(allocating, "eager", 0, EAGER_WORDS);
  return typeof outcome === "number" ? outcome : maskRounds(allocating, EAGER_WORDS);
}
