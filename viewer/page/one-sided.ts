// A run's epochs and one-sided accesses, indexed by lane and by call.
import { NEVER } from "../../runtime/analysis/model/live";
import type { Model } from "../../runtime/analysis/model/model";
import type { Call } from "../../runtime/analysis/model/types";
import { groupBy } from "../../runtime/analysis/text";
import { allEpochs, type EpochInfo } from "../../runtime/analysis/windows/queries";
import { type Access, type Epoch, type Part, takesLock } from "../../runtime/analysis/windows/state";
import type { Lane } from "../../runtime/trace/lane";
import { firstAbove } from "./timeline/bisect";

/** One lane's epochs, in the order of their opening. They may overlap. */
interface LaneEpochs {
  epochs: EpochInfo[];
  /** The index of each one's opening call. */
  opened: Float64Array;
  /** The highest index of a closing call among the epochs up to each one. */
  closedSoFar: Float64Array;
}

export class OneSided {
  /** By call id: the put, get or accumulate that it starts. */
  readonly accesses = new Map<number, Access>();
  /** By call id: the other ranks' synchronisation calls that it had to wait for. */
  readonly causes = new Map<number, number[]>();
  private readonly lanes = new Map<Lane, LaneEpochs>();

  constructor(model: Model) {
    for (const access of model.windows.accesses)
      if (access.kind !== "store" && access.kind !== "buffer") this.accesses.set(access.call.id, access);
    for (const [lane, epochs] of groupBy(allEpochs(model), (epoch) => epoch.lane)) {
      let highest = 0;
      const closedSoFar = Float64Array.from(epochs, (epoch) => {
        highest = Math.max(highest, closingIndex(epoch));
        return highest;
      });
      this.lanes.set(lane, { epochs, opened: Float64Array.from(epochs, (each) => each.openedBy.index), closedSoFar });
    }
    this.orderLocks(model.windows.epochs.filter(takesLock));
    for (const epoch of model.windows.epochs) {
      for (const partner of epoch.partners.values()) {
        if (epoch.kind === "post") this.addCause(epoch.closedBy, partner.closedBy);
        else for (const call of [epoch.openedBy, epoch.closedBy]) this.addCause(call, partner.openedBy);
      }
    }
  }

  get hasEpochs(): boolean {
    return this.lanes.size > 0;
  }

  /** The lane's epochs that include one of its calls from index `first` to `last`; at most `limit` of them. */
  epochsAt(lane: Lane, first: number, last: number, limit: number): EpochInfo[] {
    const own = this.lanes.get(lane);
    const found: EpochInfo[] = [];
    if (!own) return found;
    const end = firstAbove(own.opened, last);
    for (let i = firstAbove(own.closedSoFar, first - 1); i < end && found.length < limit; i++)
      if (closingIndex(own.epochs[i]) >= first) found.push(own.epochs[i]);
    return found;
  }

  /** A lock is granted after the unlocks of the earlier locks that exclude it. */
  private orderLocks(locks: Epoch[]): void {
    const earlier = new Map<Part, { exclusive: Epoch | null; shared: Epoch[] }>();
    for (const lock of locks.sort((a, b) => a.openedBy.leaveNs - b.openedBy.leaveNs)) {
      for (const target of lock.peers) {
        const { exclusive = null, shared = [] } = earlier.get(target) ?? {};
        for (const other of lock.exclusive ? [exclusive, ...shared] : [exclusive])
          this.addCause(lock.openedBy, other?.closedBy ?? null);
        if (!lock.exclusive) shared.push(lock);
        earlier.set(target, lock.exclusive ? { exclusive: lock, shared: [] } : { exclusive, shared });
      }
    }
  }

  /** An installed MPI may return from a lock or a start at once, and such a call has not waited. */
  private addCause(call: Call | null, cause: Call | null): void {
    if (!call || !cause || call.lane === cause.lane || call.leaveNs === NEVER || call.leaveNs < cause.enterNs) return;
    const causes = this.causes.get(call.id);
    if (causes) causes.push(cause.id);
    else this.causes.set(call.id, [cause.id]);
  }
}

/** Infinite while the epoch is open. Another thread may close it, which says nothing about this lane's calls. */
export function closingIndex({ lane, openedBy, closedBy }: EpochInfo): number {
  if (!closedBy) return Number.POSITIVE_INFINITY;
  return closedBy.lane === lane ? closedBy.index : openedBy.index;
}
