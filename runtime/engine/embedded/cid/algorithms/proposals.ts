// The loop that `highest` and `lowest` share.
import type { AllocationRequest } from "./algorithm";

export interface Proposer {
  /** Reserves this rank's candidate. `refused` is the id that the round before could not confirm, or -1. */
  reserve(refused: number): number;
  /** Reduces the candidates to their maximum, and says whether all know that to be free without asking. */
  propose(candidate: number): { id: number; certain: boolean };
}

/**
 * 1. Each rank reserves a candidate, and all take the highest.
 * 2. Each reserves that one instead, and all learn whether all could. If not, they start again.
 *
 * From the second round on, a rank's threads take turns by priority, so that they cannot spoil each other's rounds for
 * ever. That cannot deadlock: the first round has shown that all members are here, so the best contender of the whole
 * job waits for nobody. Taking turns from the start would wait on members that may never come.
 */
export function negotiate(request: AllocationRequest, proposer: Proposer): number {
  const { agreement, arbiter } = request;
  let round = attempt(request, proposer, -1);
  if (round.confirmed) return round.id;
  return arbiter.contend(agreement, () => {
    while (!round.confirmed) {
      arbiter.awaitTurn(agreement);
      round = attempt(request, proposer, round.id);
    }
    return round.id;
  });
}

const NONE = -1;

function attempt(
  { agreement, table }: AllocationRequest,
  proposer: Proposer,
  refused: number,
): { id: number; confirmed: boolean } {
  let reserved = agreement.joining ? proposer.reserve(refused) : NONE;
  let confirmed = false;
  try {
    const { id, certain } = proposer.propose(reserved);
    if (agreement.joining && id !== reserved) {
      table.release(reserved);
      reserved = NONE;
      if (table.reserve(id)) reserved = id;
    }
    const vote = Int32Array.of(!agreement.joining || reserved === id ? 1 : 0);
    if (!certain) agreement.allreduce(vote, "and");
    confirmed = vote[0] === 1;
    return { id, confirmed };
  } finally {
    if (!confirmed && reserved !== NONE) table.release(reserved);
  }
}
