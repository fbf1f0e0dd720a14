import { ANY } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type Fault, partyOf } from "../fault";
import type { FaultLog } from "../merge";
import { type LiveOperation, NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Operation } from "../model/types";
import { describeOperation } from "../model/waits";
import { formatLanes } from "../text";

/** Logs the requests that a finished rank has neither completed nor freed, except those that are `excused`. */
export function logRequestLeaks(
  model: Model,
  rank: number,
  log: FaultLog,
  excused: (operation: LiveOperation) => boolean,
): void {
  for (const operation of model.openOperations(model.lanesOf(rank))) {
    if (!isLeaked(operation) || operation.lost || log.knows(operation.call)) continue;
    if (!isLostToFailure(model, operation) && !excused(operation)) log.add(requestLeak(operation));
  }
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
