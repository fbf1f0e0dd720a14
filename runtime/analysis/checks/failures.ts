import type { Failure } from "../../trace/events";
import type { Fault } from "../fault";
import type { LiveLane } from "../model/live";
import type { Model } from "../model/model";
import { rankFailed } from "./rank-failed";
import { uncaughtError } from "./uncaught-error";

/** The fault of a lane that ends in this way. Null for a death that `--fail` asked for. */
export function failureFault(model: Model, lane: LiveLane, failure: Failure, timeNs: number): Fault | null {
  if (failure.kind === "injected") return null;
  return failure.kind === "mpi-error" ? uncaughtError(model, lane, failure, timeNs) : rankFailed(lane, failure, timeNs);
}
