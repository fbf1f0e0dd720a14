import type { Failure } from "../../trace/events";
import type { Fault } from "../fault";
import type { LiveLane } from "../model/live";
import type { Model } from "../model/model";
import { isTruncationError } from "../model/operations";
import { formatLane } from "../text";
import type { Check } from "./check";
import { invalidCall } from "./invalid-calls";
import { rankFailed } from "./rank-failed";
import { truncation } from "./truncation";
import { uncaughtError } from "./uncaught-error";

/** Lanes that end badly. */
export class FailureCheck implements Check {
  readonly faults: Fault[] = [];

  constructor(
    private readonly model: Model,
    private readonly onChange: () => void,
  ) {}

  exited(lane: LiveLane): void {
    const fault = lane.failure && failureFault(this.model, lane, lane.failure, lane.exitNs);
    if (!fault) return;
    this.faults.push(fault);
    this.onChange();
  }
}

/** The fault of a lane that ends in this way. Null for a death that `--fail` asked for. */
export function failureFault(model: Model, lane: LiveLane, failure: Failure, timeNs: number): Fault | null {
  if (failure.kind === "injected") return null;
  const { lastCall } = lane;
  // A thread's error reaches the rank through its join, but the thread made the call.
  const joined = lastCall?.extras?.joins;
  const thread = joined === undefined || joined <= lane.lane ? null : model.laneOf(joined);
  const isRethrown =
    failure.kind === "mpi-error" && thread?.lastCall?.extras?.error && thread.lastCall.name === failure.call;
  if (isRethrown) return failureFault(model, thread, failure, timeNs);
  const hasThrown = failure.kind === "mpi-error" && lastCall?.extras?.error && lastCall.name === failure.call;
  const call = (model.isTraced ? lane.call : null) ?? (hasThrown ? lastCall : null);
  if (call?.extras?.invalid) return invalidCall(call, call.extras.invalid);
  if (failure.kind === "mpi-error") return uncaughtError(model, lane, failure, call, timeNs);
  const error = lastCall?.extras?.error;
  if (failure.kind === "signal" && !call && error && isTruncationError(error) && lane.truncated?.partner) {
    const fault = truncation(lane.truncated.partner, lane.truncated);
    const crash = `Then ${formatLane(lane.lane)} ended by ${failure.signal}: a library may write past a buffer that is too short.`;
    return { ...fault, notes: [...fault.notes, crash] };
  }
  return rankFailed(lane, failure, call, timeNs);
}
