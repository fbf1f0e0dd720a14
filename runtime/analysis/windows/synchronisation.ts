// Follows the synchronisation calls: the epochs that they open and close, and the order that they give.
//
// What a call gives to other ranks holds from its start, since they may see it before the call returns. What it gets
// from them holds from its end.
import { NULL_PEER } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import type { Synchronisation } from "../../trace/windows";
import { invalidTrace, type LiveCall } from "../model/live";
import type { Model } from "../model/model";
import type { Call } from "../model/types";
import { type Clocks, clocksOf } from "../races/clocks";
import type { Accesses } from "./accesses";
import { type Epoch, isBroken, isLock, type Part, takesLock } from "./state";
import { AssertionCheck, lockedAndExposedFault, reportViolation } from "./sync-faults";
import type { Windows } from "./windows";

/** A synchronisation call that has not returned. */
interface Pending {
  readonly part: Part;
  readonly sync: Synchronisation;
  /** The epochs that it closes or flushes. */
  readonly epochs: readonly Epoch[];
  readonly opens: Epoch | null;
}

export class Synchroniser {
  private readonly pending = new Map<Call, Pending>();
  private readonly clocks: Clocks;
  private readonly assertions: AssertionCheck;

  constructor(
    private readonly model: Model,
    private readonly windows: Windows,
    private readonly accesses: Accesses,
  ) {
    this.clocks = clocksOf(model);
    this.assertions = new AssertionCheck(model, windows.faults);
  }

  begin(part: Part, call: LiveCall, sync: Synchronisation): void {
    const peers = this.peersOf(part, sync);
    // A bad rank or group is for the checks of arguments.
    if (!peers) return;
    const violation = part.rules.check(sync);
    if (violation) reportViolation(this.windows.faults, part, call, violation);
    if (violation || isBroken(part)) return;
    if (sync.sync === "test") {
      call.poll = true;
      return;
    }
    this.assertions.begin(part, call, sync);
    part.lastSync = call;
    part.firstStore = null;
    const epochs = part.open.filter((epoch) => !epoch.closedBy && concerns(sync, epoch, peers));
    for (const epoch of epochs) this.give(epoch, call, sync, peers);
    this.pending.set(call, { part, sync, epochs, opens: this.open(part, call, sync, peers) });
    if (sync.sync === "sync") this.synchroniseMemory(part, call.lane, call.enterNs);
  }

  end(call: Call): void {
    const pending = this.pending.size > 0 ? this.pending.get(call) : undefined;
    if (!pending) return;
    this.pending.delete(call);
    const { part, sync, epochs, opens } = pending;
    if (call.extras?.error) {
      for (const epoch of epochs) if (epoch.closedBy === call) epoch.closedBy = null;
      if (opens) this.discard(opens, call);
      return;
    }
    part.rules.apply(sync, call);
    for (const epoch of opens ? [...epochs, opens] : epochs) this.take(epoch, call);
    for (const epoch of epochs.filter(({ closedBy }) => closedBy === call)) {
      this.discard(epoch, call);
      const fault = epoch.kind === "post" || isLock(epoch) ? lockedAndExposedFault(this.model, epoch) : null;
      if (fault) this.windows.faults.add(fault);
    }
    this.accesses.acquireFetched(call);
    if (opens && isLock(opens)) this.assertions.locked(opens);
    if (sync.sync === "sync") this.synchroniseMemory(part, call.lane, call.leaveNs);
  }

  /** MPI_Win_sync lets a rank see a flag in its memory, and so what was done before the flag was set. */
  synchroniseMemory(part: Part, lane: Lane, timeNs: number): void {
    const { window, note, flags } = part;
    if (note?.flavor !== "shared") {
      flags.acquire(this.clocks, lane, timeNs);
      return;
    }
    for (const other of window.parts) other.flags.acquire(this.clocks, lane, timeNs);
    window.synced.acquire(this.clocks, lane, timeNs);
    window.synced.add(this.clocks.release(lane, timeNs));
  }

  /** A world rank that must act before this call can return. */
  awaitedBy(call: Call): number | undefined {
    const pending = this.pending.get(call);
    if (!pending || call.extras?.error) return undefined;
    const { part, sync, epochs, opens } = pending;
    if (sync.sync === "wait") return epochs[0]?.peers.find((peer) => !epochs[0].partners.get(peer)?.closed)?.worldRank;
    if (sync.sync !== "start" || !part.note?.locksAtOnce) return undefined;
    return opens?.peers.find((peer) => !opens.partners.has(peer))?.worldRank;
  }

  private peersOf({ window }: Part, sync: Synchronisation): readonly Part[] | null {
    if (sync.sync === "post" || sync.sync === "start") {
      if (!Array.isArray(sync.group)) invalidTrace("a post or a start has no group");
      const peers = sync.group.flatMap((worldRank) => window.partOf(worldRank) ?? []);
      return peers.length === sync.group.length ? peers : null;
    }
    const target = "target" in sync ? sync.target : undefined;
    if (target === undefined) return window.parts;
    return target !== NULL_PEER && window.parts[target] ? [window.parts[target]] : null;
  }

  private open(part: Part, call: Call, sync: Synchronisation, peers: readonly Part[]): Epoch | null {
    if (sync.sync !== "fence" && sync.sync !== "post" && sync.sync !== "start" && sync.sync !== "lock") return null;
    const { assertions = [] } = sync;
    const index = sync.sync === "fence" ? part.fences++ : -1;
    if (sync.sync === "fence" && assertions.includes("nosucceed")) return null;
    const epoch: Epoch = {
      kind: sync.sync === "lock" && sync.target === undefined ? "lock-all" : sync.sync,
      exclusive: sync.sync === "lock" && sync.exclusive === true,
      openedBy: call,
      closedBy: null,
      accesses: 0,
      partners: new Map(),
      opened: this.clocks.release(call.lane, call.enterNs),
      closed: null,
      exposed: [],
      ...{ part, peers, assertions, index },
    };
    part.open.push(epoch);
    if (epoch.kind === "post") part.lastPost = epoch;
    if (this.model.history) this.windows.epochs.push(epoch);
    if (isLock(epoch)) for (const target of peers) target.lockers.add(epoch);
    else if (epoch.kind !== "fence") for (const peer of peers) this.match(epoch, peer);
    return epoch;
  }

  /** An origin's starts meet a target's posts in order. */
  private match(epoch: Epoch, peer: Part): void {
    const [origin, target] = epoch.kind === "start" ? [epoch.part, peer] : [peer, epoch.part];
    const waiting = target.unmatched.get(origin) ?? [];
    const partner = waiting[0]?.kind === epoch.kind ? undefined : waiting.shift();
    if (!partner) {
      target.unmatched.set(origin, [...waiting, epoch]);
      return;
    }
    epoch.partners.set(peer, partner);
    partner.partners.set(epoch.part, epoch);
    const [start, post] = epoch.kind === "start" ? [epoch, partner] : [partner, epoch];
    this.assertions.matched(start, post);
    this.accesses.judgeDeferred(target);
  }

  private give(epoch: Epoch, call: Call, { sync }: Synchronisation, peers: readonly Part[]): void {
    if (epoch.kind !== "post") {
      const isFlush = sync === "flush" || sync === "flush-local";
      this.accesses.complete(epoch, isFlush && peers.length === 1 ? peers[0] : null, call, sync === "flush-local");
      if (isFlush) return;
    }
    epoch.closedBy = call;
    epoch.closed = this.clocks.release(call.lane, call.enterNs);
    if (!isLock(epoch)) return;
    for (const target of epoch.peers) {
      if (takesLock(epoch)) (epoch.exclusive ? target.exclusiveUnlocks : target.sharedUnlocks).add(epoch.closed);
      target.pastLockers.set(`${epoch.part.rank} ${epoch.exclusive} ${takesLock(epoch)}`, epoch);
    }
  }

  private take(epoch: Epoch, { lane, leaveNs }: Call): void {
    const { clocks } = this;
    if (epoch.kind === "start") {
      for (const post of epoch.partners.values()) clocks.acquire(post.opened, lane, leaveNs);
    } else if (epoch.kind === "post" && epoch.closed) {
      for (const { closed } of epoch.partners.values()) if (closed) clocks.acquire(closed, lane, leaveNs);
      this.accesses.completeExposed(epoch);
    } else if (takesLock(epoch) && (epoch.openedBy.leaveNs === leaveNs || !epoch.part.note?.locksAtOnce)) {
      // An installed MPI may take the lock as late as in the unlock.
      for (const target of epoch.peers) {
        target.exclusiveUnlocks.acquire(clocks, lane, leaveNs);
        if (epoch.exclusive) target.sharedUnlocks.acquire(clocks, lane, leaveNs);
      }
    }
  }

  private discard(epoch: Epoch, call: Call): void {
    const { part, peers } = epoch;
    epoch.closedBy ??= call;
    part.open = part.open.filter((other) => other !== epoch);
    if (isLock(epoch)) for (const target of peers) target.lockers.delete(epoch);
  }
}

/** Whether the call closes or flushes the epoch. */
function concerns({ sync }: Synchronisation, epoch: Epoch, peers: readonly Part[]): boolean {
  switch (epoch.kind) {
    case "fence":
      return sync === "fence" || sync === "start" || sync === "lock" || sync === "free";
    case "start":
      return sync === "complete";
    case "post":
      return sync === "wait";
    default:
      if (sync !== "unlock" && sync !== "flush" && sync !== "flush-local") return false;
      return epoch.kind === "lock-all" || peers.length > 1 || peers[0] === epoch.peers[0];
  }
}
