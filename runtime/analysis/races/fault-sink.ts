// Where the models of windows and files put their faults.
import type { Fault } from "../fault";
import { FaultLog } from "../merge";
import { NEVER } from "../model/live";
import type { Call } from "../model/types";

export class FaultSink {
  onChange: (() => void) | null = null;
  readonly log = new FaultLog(() => this.onChange?.());
  /** By call: its faults, until it is known whether it returns an error, which the program then handles. */
  private readonly suspected = new Map<Call, Fault[]>();

  /** What goes wrong after the fault's calls may be a consequence of it. */
  add(fault: Fault): void {
    this.log.add({ corrupts: fault.parties, ...fault });
  }

  /** For a fault that an MPI library may refuse with an error. */
  suspect(call: Call, fault: Fault): void {
    if (call.leaveNs === NEVER) this.suspected.set(call, [...(this.suspected.get(call) ?? []), fault]);
    else if (!call.extras?.error) this.add(fault);
  }

  left(call: Call): void {
    if (this.suspected.size === 0) return;
    const faults = this.suspected.get(call) ?? [];
    this.suspected.delete(call);
    for (const fault of faults) this.suspect(call, fault);
  }

  /** The calls that these lanes are in will never return. */
  abandon(isOver: (call: Call) => boolean): void {
    for (const [call, faults] of this.suspected) {
      if (!isOver(call)) continue;
      this.suspected.delete(call);
      for (const fault of faults) this.add(fault);
    }
  }
}
