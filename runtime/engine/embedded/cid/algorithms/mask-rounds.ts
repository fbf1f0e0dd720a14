// What the three mask algorithms share: Listing 1.1 of "Efficient Multithreaded Context ID Allocation in MPI"
// (Dinan, Goodell, Gropp, Thakur and Balaji), from after its barrier.
import { EngineError } from "../../../engine";
import { FIRST_FREE_ID, MASK_IDS, MASK_WORDS } from "../table";
import type { Segment } from "../thread-arbiter";
import type { AllocationRequest } from "./algorithm";

/** COMM_WORLD's id is never free, so its bit can say that the mask was to be had. That tells full from busy. */
const HAD_MASK = 1;

/**
 * One allreduce of the free ids in words `from` to `to`. A thread that cannot have the segment offers none, rather than
 * keep its peers waiting with their masks held.
 */
export function maskRound(
  { agreement, table, arbiter }: AllocationRequest,
  segment: Segment,
  from: number,
  to: number,
): number | "busy" | "full" {
  const mask = new Int32Array(to);
  const holding = agreement.joining && arbiter.take(segment, agreement);
  try {
    if (holding) table.copyFreeBits(mask, from);
    if (!agreement.joining) mask.fill(-1, from);
    if (holding || !agreement.joining) mask[0] |= HAD_MASK;
    agreement.allreduce(mask, "and");
    if ((mask[0] & HAD_MASK) === 0) return "busy";
    mask[0] &= ~HAD_MASK;
    const word = mask.findIndex((bits) => bits !== 0);
    if (word < 0) return "full";
    const id = 32 * word + 31 - Math.clz32(mask[word] & -mask[word]);
    if (holding) table.reserve(id);
    return id;
  } finally {
    if (holding) arbiter.release(segment);
  }
}

/**
 * Repeats rounds over the mask from word `from` on, until all members have had it at once.
 *
 * Between rounds a thread sleeps until its rank's mask is available, and a barrier keeps its peers from taking theirs
 * before then. So a wait that would spin for ever is a deadlock that can be seen, and no other wait becomes one.
 */
export function maskRounds(request: AllocationRequest, from: number): number {
  const { agreement, arbiter } = request;
  const rounds = (): number => {
    for (;;) {
      const outcome = maskRound(request, "base", from, MASK_WORDS);
      if (outcome === "full") throw exhausted();
      if (outcome !== "busy") return outcome;
      if (agreement.joining) arbiter.awaitMask(agreement);
      agreement.barrier();
    }
  };
  return agreement.joining ? arbiter.contend(agreement, rounds) : rounds();
}

function exhausted(): EngineError {
  return new EngineError(
    "MPI_ERR_OTHER",
    `too many communicators: none of the mask's ${MASK_IDS} context ids (${FIRST_FREE_ID} are predefined) is free on ` +
      "all members. Free the communicators that are no longer needed, or run with --cid highest",
  );
}
