// What a call on a window waits for: a lock, a post or a complete.
import { partyOf } from "../fault";
import { describeCommunicator } from "../model/communicators";
import type { Snapshot } from "../model/snapshot";
import type { Call } from "../model/types";
import type { Need } from "../model/waits";
import { formatRanks } from "../text";
import { hasReturned, lockEpochsOn, openEpochs } from "./queries";
import { type Epoch, excludes, isLock, type Part, takesLock } from "./state";

export function windowNeeds(snapshot: Snapshot, part: Part, call: Call): Need[] {
  const isEager = part.note?.locksAtOnce === true;
  const needs = openEpochs(snapshot, part).flatMap((epoch) => {
    const [opens, closes] = [epoch.openedBy.id === call.id, epoch.closedBy?.id === call.id];
    if (epoch.kind === "post") return closes || call.poll ? completeNeeds(snapshot, epoch, call) : [];
    // An installed MPI may wait for a post or a lock in any later call of the epoch.
    if (!opens && (isEager || (!closes && epoch.closedBy && snapshot.has(epoch.closedBy)))) return [];
    if (epoch.kind === "start") return postNeeds(snapshot, epoch, call, isEager);
    return takesLock(epoch) ? lockNeeds(snapshot, epoch, call, isEager) : [];
  });
  return needs.length === 0 && isEager ? progressNeeds(snapshot, part, call) : needs;
}

function needOf(call: Call, peers: readonly Part[], details: Partial<Need>): Need[] {
  const from = peers.map(({ worldRank }) => worldRank);
  return from.length > 0 ? [{ kind: "other", call, operation: null, from, any: false, ...details }] : [];
}

function nameOf({ part }: Epoch): string {
  return describeCommunicator(part.window.comm, part.worldRank);
}

function ranksOf(parts: readonly Part[]): string {
  return formatRanks(parts.map(({ worldRank }) => worldRank));
}

/** In our own library, a target serves accesses only during its MPI calls. This tells a debugger whom to let run. */
function progressNeeds(snapshot: Snapshot, part: Part, call: Call): Need[] {
  const isFlush = call.name.startsWith("MPI_Win_flush");
  const targets = openEpochs(snapshot, part).flatMap((epoch) => {
    const locks = takesLock(epoch) && epoch.openedBy.id === call.id;
    const completes = (isFlush || epoch.closedBy?.id === call.id) && (takesLock(epoch) || epoch.accesses > 0);
    return (isLock(epoch) || epoch.kind === "start") && (locks || completes) ? epoch.peers : [];
  });
  const busy = targets.filter(({ worldRank }) => snapshot.lane(worldRank)?.status === "computing");
  return needOf(call, busy, { text: `for ${ranksOf(busy)} to make an MPI call, in which a target serves its window` });
}

function postNeeds(snapshot: Snapshot, start: Epoch, call: Call, certain: boolean): Need[] {
  const missing = start.peers.filter((peer) => !snapshot.has(start.partners.get(peer)?.openedBy ?? null));
  return needOf(call, missing, {
    certain,
    text: `for ${ranksOf(missing)} to expose ${nameOf(start)} to it with MPI_Win_post`,
    parties: start.openedBy.id === call.id ? [] : [partyOf(start.openedBy, "opens the epoch")],
    note: "{MPI_Win_start} may wait until each target has called {MPI_Win_post} with this rank in its group.",
    help: "call {MPI_Win_post} before {MPI_Win_start}, and check the groups: the origins for the post, the targets for the start.",
  });
}

function completeNeeds(snapshot: Snapshot, post: Epoch, call: Call): Need[] {
  const missing = post.peers.filter((peer) => !snapshot.has(post.partners.get(peer)?.closedBy ?? null));
  return needOf(call, missing, {
    certain: true,
    text: `for ${ranksOf(missing)} to end its accesses to ${nameOf(post)} with MPI_Win_complete`,
    parties: [partyOf(post.openedBy, `exposes the window to ${ranksOf(post.peers)}`)],
    note: "{MPI_Win_wait} returns once every rank in the group of {MPI_Win_post} has called {MPI_Win_start} and {MPI_Win_complete}.",
    help: "call {MPI_Win_complete} before {MPI_Win_wait}, and post only to the ranks that will start an epoch on this one.",
  });
}

function lockNeeds(snapshot: Snapshot, epoch: Epoch, call: Call, isEager: boolean): Need[] {
  return epoch.peers.flatMap((target) => {
    // A rank has the lock on its own part once its call has returned.
    if (target === epoch.part && epoch.kind === "lock" && epoch.openedBy.id !== call.id) return [];
    const rivals = lockEpochsOn(snapshot, target).filter(
      (other) => isLock(other) && takesLock(other) && excludes(epoch, other) && !snapshot.has(other.closedBy),
    );
    const granted = rivals.filter(({ openedBy }) => hasReturned(snapshot, openedBy));
    // An MPI_Win_lock_all that waits for one rank may hold the others.
    const holders = granted.length > 0 ? granted : rivals.filter(({ kind }) => kind === "lock-all");
    const parts = holders.map(({ part }) => part);
    const own = epoch.openedBy.id === call.id ? [] : [partyOf(epoch.openedBy, "asks for the lock")];
    return needOf(call, parts, {
      certain: isEager && granted.length > 0 && epoch.kind === "lock",
      text: `for the lock on rank ${target.rank} of ${nameOf(epoch)}, which ${ranksOf(parts)} ${parts.length > 1 ? "hold" : "holds"}`,
      parties: [...own, ...holders.map(({ openedBy }) => partyOf(openedBy, `holds the lock on rank ${target.rank}`))],
      note: "A lock waits until every rank that holds a conflicting one has called {MPI_Win_unlock}.",
      help: "take locks in the same order on every rank, such as by ascending rank, and unlock before a call that waits for others.",
    });
  });
}
