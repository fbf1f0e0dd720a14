// What the debugger, the viewer and the exports ask about windows. Ranks are world ranks unless they say otherwise.
import type { Lane } from "../../trace/lane";
import type { Assertion, WindowNote } from "../../trace/windows";
import { communicatorName } from "../model/communicators";
import { NEVER } from "../model/live";
import type { Model } from "../model/model";
import type { Snapshot } from "../model/snapshot";
import type { Call, Communicator } from "../model/types";
import { formatRanges, type Ranges } from "../races/byte-ranges";
import { formatRanks } from "../text";
import { bytesOf } from "./race-faults";
import { type Access, type Epoch, isLock, type Part, takesLock } from "./state";

export interface EpochInfo {
  readonly window: Communicator;
  readonly lane: Lane;
  /** "post" is an exposure epoch; "fence" is both an access and an exposure epoch. */
  readonly kind: Epoch["kind"];
  /** The targets, or for "post" the origins. */
  readonly peers: readonly number[];
  readonly exclusive: boolean;
  readonly assertions: readonly Assertion[];
  readonly openedBy: Call;
  readonly closedBy: Call | null;
  /** How many accesses its rank makes in it, in the whole run so far. */
  readonly accesses: number;
  /** "exclusive lock on rank 0", "exposure to ranks 1-2". */
  readonly description: string;
}

export interface AccessInfo {
  readonly window: Communicator;
  readonly lane: Lane;
  readonly kind: "put" | "get" | "accumulate" | "store";
  /** For a store, the rank's next MPI call. */
  readonly call: Call;
  readonly target: number;
  readonly writes: boolean;
  readonly reduction: string | null;
  /** The bytes of the target's part, ascending. */
  readonly ranges: Ranges;
  /** The calls that give its buffers back, and that complete it at the target. */
  readonly releasedBy: Call | null;
  readonly completedBy: Call | null;
  /** "MPI_Put to rank 1, bytes 0-7". */
  readonly description: string;
}

/** One rank's side of a window at one moment. */
export interface WindowInfo {
  readonly comm: Communicator;
  readonly name: string;
  readonly madeBy: Call | null;
  readonly flavor: WindowNote["flavor"];
  readonly bytes: number;
  readonly dispUnit: number;
  /** Its open epochs. */
  readonly epochs: readonly EpochInfo[];
  /** The epochs, of any rank, that hold the lock on its part, and those that wait for it. */
  readonly lockHolders: readonly EpochInfo[];
  readonly lockWaiters: readonly EpochInfo[];
  /** Its accesses that are not complete, and those of all ranks to its part. */
  readonly outgoing: readonly AccessInfo[];
  readonly incoming: readonly AccessInfo[];
}

export function windowsOf(snapshot: Snapshot, worldRank: number): WindowInfo[] {
  return snapshot.objectsOf(worldRank).flatMap((object) => {
    const part = "comm" in object ? snapshot.model.windows.partOf(object.comm, worldRank) : undefined;
    if (!part?.note) return [];
    const { comm } = part.window;
    const lockers = lockEpochsOn(snapshot, part).filter((epoch) => takesLock(epoch) && !snapshot.has(epoch.closedBy));
    const isHeld = ({ openedBy }: Epoch): boolean => hasReturned(snapshot, openedBy);
    const pending = pendingAccesses(snapshot, part);
    return {
      comm,
      name: communicatorName(comm, worldRank),
      madeBy: object.madeBy,
      flavor: part.note.flavor,
      bytes: part.note.bytes,
      dispUnit: part.note.dispUnit,
      epochs: openEpochs(snapshot, part)
        .filter((epoch) => epoch.kind !== "fence" || isHeld(epoch))
        .map(epochInfo),
      lockHolders: lockers.filter(isHeld).map(epochInfo),
      lockWaiters: lockers.filter((epoch) => !isHeld(epoch)).map(epochInfo),
      outgoing: pending.filter(({ origin }) => origin === part).map(accessInfo),
      incoming: pending.filter(({ target }) => target === part).map(accessInfo),
    };
  });
}

/**
 * With history, the run's epochs, by their opening. Every fence opens one unless it asserts otherwise, so those in
 * which no rank makes an access are left out.
 */
export function allEpochs({ windows }: Model): EpochInfo[] {
  const keyOf = ({ part, index }: Epoch): string => `${part.window.comm.id} ${index}`;
  const used = new Set(windows.epochs.filter(({ kind, accesses }) => kind === "fence" && accesses > 0).map(keyOf));
  const counts = (epoch: Epoch): boolean => (epoch.kind === "fence" ? used.has(keyOf(epoch)) : true);
  return windows.epochs.filter((epoch) => counts(epoch) && !epoch.openedBy.extras?.error).map(epochInfo);
}

/** With history, the run's accesses and the stores that were seen, in order. */
export function* allAccesses({ windows }: Model): Iterable<AccessInfo> {
  for (const access of windows.accesses) yield accessInfo(access);
}

/** With history, the access that a call has started and the stores that were seen at it. */
export function accessesOf({ windows }: Model, call: Call): AccessInfo[] {
  return windows.accesses.filter((access) => access.call.id === call.id).map(accessInfo);
}

export function hasReturned(snapshot: Snapshot, call: Call | null): boolean {
  return call !== null && call.leaveNs !== NEVER && call.leaveNs <= snapshot.cut(call.lane);
}

function isPresent(snapshot: Snapshot): boolean {
  return snapshot.cut(0) === NEVER;
}

const pastEpochs = new WeakMap<Snapshot, Epoch[]>();

function epochsAt(snapshot: Snapshot): Epoch[] {
  const isOpen = ({ openedBy, closedBy }: Epoch): boolean => snapshot.has(openedBy) && !hasReturned(snapshot, closedBy);
  const epochs = pastEpochs.get(snapshot) ?? snapshot.model.windows.epochs.filter(isOpen);
  pastEpochs.set(snapshot, epochs);
  return epochs;
}

/** From the start of the call that opens them to the end of the one that closes them. */
export function openEpochs(snapshot: Snapshot, part: Part): Epoch[] {
  return isPresent(snapshot) ? part.open : epochsAt(snapshot).filter((epoch) => epoch.part === part);
}

/** The open lock epochs that have this target. */
export function lockEpochsOn(snapshot: Snapshot, target: Part): Epoch[] {
  if (isPresent(snapshot)) return [...target.lockers];
  return epochsAt(snapshot).filter((epoch) => isLock(epoch) && epoch.peers.includes(target));
}

function pendingAccesses(snapshot: Snapshot, { window }: Part): Access[] {
  const live = (): Access[] =>
    window.parts.flatMap(({ incomplete, open }) =>
      [...incomplete.values(), ...open.map(({ exposed }) => exposed)].flat(),
    );
  return (snapshot.model.history ? snapshot.model.windows.accesses : live()).filter(
    ({ kind, origin, call, completedBy }) =>
      origin.window === window && kind !== "store" && snapshot.has(call) && !hasReturned(snapshot, completedBy),
  );
}

function epochInfo(epoch: Epoch): EpochInfo {
  const { kind, exclusive, assertions, openedBy, closedBy, accesses, part } = epoch;
  const peers = epoch.peers.map(({ worldRank }) => worldRank);
  const ranks = peers.length === 0 || kind === "fence" || kind === "lock-all" ? "no rank" : formatRanks(peers);
  const descriptions = {
    fence: "fence epoch",
    start: `access to ${ranks}`,
    post: `exposure to ${ranks}`,
    lock: `${exclusive ? "exclusive" : "shared"} lock on ${ranks}`,
    "lock-all": "shared lock on all ranks",
  };
  const description = descriptions[kind] + (assertions.length > 0 ? ` (${assertions.join(", ")})` : "");
  const { lane } = openedBy;
  return {
    window: part.window.comm,
    lane,
    kind,
    peers,
    exclusive,
    assertions,
    openedBy,
    closedBy,
    accesses,
    description,
  };
}

function accessInfo(access: Access): AccessInfo {
  const { lane, call, target, writes, reduction, releasedBy, completedBy } = access;
  const kind = access.kind as AccessInfo["kind"];
  const ranges = target.note ? bytesOf(access) : [];
  const what = kind === "store" ? "store" : `${call.name} ${kind === "get" ? "from" : "to"} rank ${target.worldRank}`;
  const description = `${what}, ${formatRanges(ranges)}${reduction?.startsWith("MPI_") ? `, ${reduction}` : ""}`;
  return {
    window: target.window.comm,
    target: target.worldRank,
    ...{ lane, kind, call, writes, reduction, ranges, releasedBy, completedBy, description },
  };
}
