// Reports the calls of a traced program that the model has found invalid, unless they returned an error.
import { rankOf } from "../../trace/lane";
import { type Fault, partyOf } from "../fault";
import { FaultLog } from "../merge";
import { type LiveCall, type LiveLane, NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Call, Violation } from "../model/types";
import { formatLanes } from "../text";
import type { Check } from "./check";
import { EXPLANATIONS } from "./uncaught-error";

export class InvalidCallCheck implements Check {
  fatal = false;
  private readonly log: FaultLog;

  constructor(
    private readonly model: Model,
    onChange: () => void,
  ) {
    this.log = new FaultLog(onChange);
  }

  entered(call: LiveCall): void {
    // There is no error handler before MPI_Init or after MPI_Finalize.
    if (call.extras?.invalid?.rule === "lifecycle") this.report(call, call.extras.invalid);
  }

  left(call: LiveCall): void {
    if (call.extras?.invalid && !call.extras.error) this.report(call, call.extras.invalid);
  }

  exited({ lane, failure, lastCall }: LiveLane): void {
    const { lifecycle } = this.model;
    const init = lifecycle?.inits.get(lane);
    if (failure || !init || !lifecycle?.lacksFinalize(lane)) return;
    const messageFor = (lanes: readonly number[]): string =>
      `${formatLanes(lanes)} ${lanes.length === 1 ? "ends" : "end"} without calling {MPI_Finalize}`;
    const last = lastCall && lastCall.id !== init.id ? [partyOf(lastCall, "its last MPI call")] : [];
    this.fatal = true;
    this.log.add({
      rule: "lifecycle",
      message: messageFor([lane]),
      messageFor,
      parties: [partyOf(init, "starts MPI"), ...last],
      notes: ["A launcher takes a process that ends without it for failed, and may end the others at once."],
      help: "call {MPI_Finalize} on every path that ends the program, or {MPI_Abort} after an error.",
    });
  }

  proven(): readonly Fault[] {
    return this.log.faults;
  }

  /** A library may hang in an invalid call, or end the process without a word. */
  atEnd(): Fault[] {
    if (!this.model.end) return [];
    return this.model.lanes.flatMap(({ call, failure, lane }) => {
      const isOpen = call?.leaveNs === NEVER && !failure && !this.model.lanes[rankOf(lane)].failure;
      return isOpen && call.extras?.invalid && !this.log.knows(call) ? invalidCall(call, call.extras.invalid) : [];
    });
  }

  private report(call: LiveCall, violation: Violation): void {
    if (violation.stops) this.fatal = true;
    if (this.log.knows(call)) return;
    const fault = invalidCall(call, violation);
    const isAccepted = call.leaveNs !== NEVER;
    if (isAccepted) fault.notes.push("This library let the call return without an error; another need not.");
    this.log.add(fault);
  }
}

export function invalidCall(
  call: Call,
  { rule, message, label = "", help, related = [], mayBeSymptom }: Violation,
): Fault {
  const party = partyOf(call, label);
  const explanation = EXPLANATIONS[rule];
  return {
    rule,
    message: message.includes(call.name) || rule === "lifecycle" ? message : `${call.name}: ${message}`,
    parties: [...related.map((earlier) => partyOf(earlier.call, earlier.label)), party],
    notes: explanation ? [explanation.note] : [],
    help: help ?? explanation?.help,
    corrupts: [party],
    cause: message,
    mayBeSymptom,
  };
}
