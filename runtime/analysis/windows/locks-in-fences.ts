// A fence opens an epoch if any access comes before the next fence, and one rank's access epochs must not overlap (MPI
// 4.1, sections 12.5 and 12.5.1). Libraries allow phases of fences and of locks to take turns all the same, so only
// fences that do nothing but enclose locks are reported.
import type { TraceEvent } from "../../trace/events";
import type { Check } from "../checks/check";
import { type Fault, partyOf } from "../fault";
import type { LiveLane } from "../model/live";
import type { Model } from "../model/model";
import type { Call } from "../model/types";
import { formatLanes } from "../text";
import { isLock, type Part, type Window } from "./state";

export class LocksInFencesCheck implements Check {
  /** A part's latest fence, if that may open an epoch, and the first lock since then under which it made an access. */
  private readonly phases = new WeakMap<Part, { fence: Call; lock?: Call }>();
  /** The first of each part. */
  private readonly faults = new Map<Part, Fault>();
  private readonly usesFences = new WeakSet<Window>();

  constructor(private readonly model: Model) {}

  noted({ lane, call }: LiveLane, event: TraceEvent): void {
    const part = call && this.model.windows.partOf(call.comm, lane);
    if (!part || this.usesFences.has(part.window)) return;
    const phase = this.phases.get(part);
    if (event.kind === "transfer" && part.rules.firstInFence) {
      this.usesFences.add(part.window);
    } else if (event.kind === "transfer" && phase) {
      phase.lock ??= part.open.find(isLock)?.openedBy;
    } else if (event.kind === "window-sync" && event.sync === "fence") {
      if (phase?.lock && !event.assertions?.includes("noprecede") && !part.brokenBy && !this.faults.has(part)) {
        this.faults.set(part, lockInFences(phase.fence, phase.lock, call));
      }
      if (event.assertions?.includes("nosucceed")) this.phases.delete(part);
      else this.phases.set(part, { fence: call });
    }
  }

  atEnd(): Fault[] {
    return [...this.faults].flatMap(([{ window }, fault]) => (this.usesFences.has(window) ? [] : fault));
  }
}

function lockInFences(opening: Call, lock: Call, closing: Call): Fault {
  const messageFor = (lanes: readonly number[]): string =>
    `${lock.name} opens an epoch inside that of two fences, on ${formatLanes(lanes)}`;
  return {
    rule: "risky-usage",
    message: messageFor([lock.lane]),
    messageFor,
    parties: [
      partyOf(lock, "opens a second epoch"),
      partyOf(opening, "opens the first"),
      partyOf(closing, "closes it"),
    ],
    notes: ["Any access between two fences makes them an epoch, and a rank's epochs on one window must not overlap."],
    help: "use either the lock or the fences. If the fences only make the ranks wait for each other, call {MPI_Barrier}.",
  };
}
