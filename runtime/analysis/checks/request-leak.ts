import { ANY } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type Fault, partyOf, siteKey } from "../fault";
import { NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Operation } from "../model/types";
import { describeOperation } from "../model/waits";
import { formatLanes, groupBy } from "../text";

/** The requests that these finished ranks have neither completed nor freed: the first for each lane and site. */
export function requestLeaks(model: Model, ranks: readonly number[]): Fault[] {
  const leaked = model
    .openOperations(ranks.flatMap((rank) => model.lanesOf(rank)))
    .filter((operation) => isLeaked(operation) && !operation.lost && !isLostToFailure(model, operation));
  return [...groupBy(leaked, ({ lane, call }) => `${lane}:${siteKey(call.site)}`).values()].map(([first]) =>
    requestLeak(first),
  );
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

function requestLeak(operation: Operation): Fault {
  const { call, kind, cancelled } = operation;
  const messageFor = (lanes: readonly number[]): string =>
    `the request of ${call.name} is never completed, on ${formatLanes(lanes)}`;
  let help = "keep the request, and call wait() on it or pass it to waitAll().";
  if (cancelled) help = "cancel() only asks; call wait() on the request afterwards.";
  else if (kind === "recv") help += " If no message will come, cancel() it first.";
  return {
    rule: "request-leak",
    message: messageFor([operation.lane]),
    messageFor,
    parties: [partyOf(call, describeOperation(operation))],
    notes: ["Only a wait, or a test that succeeds, shows that an operation is over and its buffer free for use."],
    help,
  };
}
