import { ANY } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { placeKey, siteKey } from "../../trace/sites";
import { type Fault, type Party, partyOf } from "../fault";
import { connectedGroups, type FaultLog } from "../merge";
import type { LiveOperation } from "../model/live";
import { NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Operation } from "../model/types";
import { describeOperation } from "../model/waits";
import { formatLanes, groupBy } from "../text";

/** The requests that these finished ranks have neither completed nor freed, unless a `conflict` has shown that. */
export function requestLeaks(model: Model, ranks: readonly number[], conflicts: FaultLog): Fault[] {
  const leaked = model
    .openOperations(ranks.flatMap((rank) => model.lanesOf(rank)))
    .filter((operation) => isLeaked(operation) && !operation.lost && !isLostToFailure(model, operation))
    .sort((a, b) => a.lane - b.lane || a.id - b.id);
  // One forgotten wait leaves all the requests of a rank, or both ends of a message.
  const keysOf = ({ lane, call, id, partner }: Operation): unknown[] => [
    `lane ${lane}`,
    placeKey(call.site),
    Math.min(id, partner?.id ?? id),
  ];
  return connectedGroups(leaked, keysOf)
    .filter((group) => !group.some(({ call }) => conflicts.knows(call)))
    .map(requestLeak);
}

/** Holds once its rank has finished. */
export function isLeaked({ blocking, completedNs }: Operation): boolean {
  return !blocking && completedNs === NEVER;
}

/** Whether an injected death or a revoke may have kept the operation from its end. */
export function isLostToFailure(model: Model, operation: Operation): boolean {
  const { comm, collective, peer, worldPeer, lane } = operation;
  return model.isBroken(comm, collective || peer === ANY ? comm.everyone : [worldPeer, rankOf(lane)]);
}

function requestLeak(operations: readonly LiveOperation[]): Fault {
  const [{ kind, cancelled, cancelledBy }] = operations;
  const names = [...new Set(operations.map(({ call }) => call.name))];
  const subject = names.length === 1 ? `the request of ${names[0]} is` : `the requests of ${names.join(" and ")} are`;
  let help = "keep each request, and call {MPI_Wait} on it or pass it to {MPI_Waitall}.";
  if (operations.some(({ isAwaited }) => isAwaited))
    help = "a request is no promise, so `await` does not wait for it; call wait() on it.";
  else if (cancelled || cancelledBy) help = "{MPI_Cancel} only asks; call {MPI_Wait} on the request afterwards.";
  else if (kind === "recv") help += " If no message will come, call {MPI_Cancel} first.";
  return {
    rule: "request-leak",
    message: `${subject} never completed, on ${formatLanes(operations.map(({ lane }) => lane))}`,
    parties: partiesStarting(operations),
    notes: ["Only a wait, or a test that succeeds, shows that an operation is over and its buffer free for use."],
    help,
  };
}

/** One party for each lane and site. */
export function partiesStarting(operations: readonly Operation[]): Party[] {
  return [...groupBy(operations, ({ lane, call }) => `${lane}:${siteKey(call.site)}`).values()].map((same) =>
    partyOf(same[0].call, describeOperation(same[0]) + (same.length > 1 ? `, and ${same.length - 1} more` : "")),
  );
}
