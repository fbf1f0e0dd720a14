// The rule window-sync: calls outside their epochs, epochs left open, and assertions that are false.
import type { Assertion, Synchronisation } from "../../trace/windows";
import type { Violation } from "../../trace/windows-epochs";
import { type Fault, type Party, partyOf } from "../fault";
import { describeCommunicator } from "../model/communicators";
import type { Model } from "../model/model";
import type { Call } from "../model/types";
import { clocksOf, type Release } from "../races/clocks";
import type { FaultSink } from "../races/fault-sink";
import { formatLanes } from "../text";
import { type Access, type Epoch, excludes, isBroken, isLock, type Part, takesLock } from "./state";

const EPOCH_RULE = "A rank accesses a window only inside an epoch that it has opened, and closes each epoch once.";
const ASSERTION_RULE = "An assertion is a promise that lets MPI skip work. If it is false, data may be wrong or lost.";

export function reportViolation(faults: FaultSink, part: Part, call: Call, violation: Violation<Call>): void {
  if (isBroken(part)) return;
  part.brokenBy = call;
  const { message, related, help } = violation;
  faults.suspect(call, {
    rule: "window-sync",
    message: `${call.name} ${message}`,
    parties: [partyOf(call, "called here"), ...related.map((other) => partyOf(other.call, other.label))],
    notes: [EPOCH_RULE],
    help,
    cause: `${part.window.comm.id} ${help}`,
  });
}

/** For a rank that has finished without freeing the window. */
export function leftOpenFault(part: Part): Fault | null {
  const violation = isBroken(part) ? null : part.rules.leftOpen();
  if (!violation) return null;
  const parties = violation.related.map(({ call, label }) => partyOf(call, label));
  const messageFor = (lanes: readonly number[]): string =>
    `an epoch on ${describeCommunicator(part.window.comm, part.worldRank)} is never closed, on ${formatLanes(lanes)}`;
  return {
    rule: "window-sync",
    message: messageFor([parties[0].lane]),
    messageFor,
    parties,
    notes: ["Until its epoch is closed, an access may not have happened, and a lock keeps other ranks out."],
    help: violation.help.replace(" first.", "."),
  };
}

/**
 * For an epoch whose closing call has returned: a window must not be locked and exposed at once. Only an overlap that
 * is certain is reported; where one is merely possible, the check for races speaks if it can do harm.
 */
export function lockedAndExposedFault(model: Model, outer: Epoch): Fault | null {
  const clocks = clocksOf(model);
  const { opened, closed, part, peers } = outer;
  const comesBefore = (a: Release, b: Release): boolean =>
    a.lane === b.lane ? a.timeNs <= b.timeNs : clocks.knows(b.lane, b.clock, a);
  const others = isLock(outer)
    ? peers.flatMap(({ lastPost }) => lastPost ?? [])
    : [...part.lockers, ...part.pastLockers.values()];
  const inner =
    closed && others.find((other) => comesBefore(opened, other.opened) && comesBefore(other.opened, closed));
  if (!inner) return null;
  const [lock, post] = isLock(outer) ? [outer, inner] : [inner, outer];
  return {
    rule: "window-sync",
    message: `the window of rank ${post.part.rank} is locked and exposed at the same time`,
    parties: [partyOf(post.openedBy, "exposes it"), partyOf(lock.openedBy, "locks it")],
    notes: [
      "A window is synchronised either by its own rank, with {MPI_Win_post}, or by locks, but not by both at once.",
    ],
    help: "close the first of the two epochs, and call {MPI_Barrier} before the second is opened.",
  };
}

function modeName(assertion: Assertion): string {
  return `{MPI_MODE_${assertion.toUpperCase()}}`;
}

/** The assertions that one rank cannot check alone (MPI 4.1, section 12.5.5). */
export class AssertionCheck {
  constructor(
    private readonly model: Model,
    private readonly faults: FaultSink,
  ) {}

  begin(part: Part, call: Call, sync: Synchronisation): void {
    if (sync.sync !== "fence" && sync.sync !== "post") return;
    const { assertions = [] } = sync;
    const { firstStore, window } = part;
    if (firstStore?.after && assertions.includes("nostore")) {
      const since = partyOf(firstStore.after, "the store comes after this call");
      this.report(call, "nostore", "the rank has stored to its window since it last synchronised", [since]);
    }
    if (sync.sync !== "fence") return;
    const first = window.fences.get(part.fences) ?? { call, assertions, arrivals: 0 };
    window.fences.set(part.fences, first);
    if (++first.arrivals === window.parts.length) window.fences.delete(part.fences);
    for (const assertion of ["noprecede", "nosucceed"] as const) {
      if (assertions.includes(assertion) === first.assertions.includes(assertion)) continue;
      const [given, lacking] = assertions.includes(assertion) ? [call, first.call] : [first.call, call];
      const help = `pass ${modeName(assertion)} to this fence on every rank, or on none.`;
      this.report(given, assertion, "other ranks do not assert it", [partyOf(lacking, "does not assert it")], help);
    }
  }

  matched(start: Epoch, post: Epoch): void {
    const [starts, posts] = [start, post].map(({ assertions }) => assertions.includes("nocheck"));
    if (starts !== posts) {
      const [given, lacking] = starts ? [start, post] : [post, start];
      const help = "pass {MPI_MODE_NOCHECK} to both {MPI_Win_post} and {MPI_Win_start}, or to neither.";
      const other = partyOf(lacking.openedBy, "does not assert it");
      this.report(given.openedBy, "nocheck", `the matching ${lacking.openedBy.name} does not`, [other], help);
    } else if (starts && !clocksOf(this.model).knows(start.opened.lane, start.opened.clock, post.opened)) {
      const help =
        "put a barrier or a message between {MPI_Win_post} and {MPI_Win_start}, or remove {MPI_MODE_NOCHECK}.";
      const other = partyOf(post.openedBy, "may come later");
      this.report(start.openedBy, "nocheck", "the matching {MPI_Win_post} is not certain to come first", [other], help);
    }
  }

  /** The epoch's lock call has returned. */
  locked(epoch: Epoch): void {
    const { seen } = epoch.part.window;
    seen.exclusive ||= epoch.exclusive;
    seen.nocheck ||= !takesLock(epoch);
    if (!seen.exclusive || !seen.nocheck) return;
    const clocks = clocksOf(this.model);
    const { lane } = epoch.openedBy;
    for (const target of epoch.peers) {
      for (const others of [target.lockers, target.pastLockers.values()]) {
        for (const other of others) {
          if ((takesLock(epoch) && takesLock(other)) || !excludes(epoch, other)) continue;
          if (clocks.knows(lane, clocks.of(lane), other.closed)) continue;
          const [given, rival] = takesLock(epoch) ? [other, epoch] : [epoch, other];
          const problem = `another rank may lock rank ${target.rank} at the same time`;
          this.report(given.openedBy, "nocheck", problem, [partyOf(rival.openedBy, "takes a lock that conflicts")]);
        }
      }
    }
  }

  /** `exposure` is the target's epoch in which the access updates its window. */
  updated(access: Access, exposure: Epoch | undefined): void {
    if (!exposure?.assertions.includes("noput")) return;
    const other = partyOf(access.call, `updates the window of rank ${access.target.rank}`);
    this.report(exposure.openedBy, "noput", `${access.call.name} updates that rank's window in the epoch`, [other]);
  }

  private report(call: Call, assertion: Assertion, problem: string, others: Party[], help?: string): void {
    const mode = modeName(assertion);
    this.faults.add({
      rule: "window-sync",
      message: `${call.name} asserts ${mode}, but ${problem}`,
      parties: [partyOf(call, `asserts ${mode}`), ...others],
      notes: [ASSERTION_RULE],
      help: help ?? `remove ${modeName(assertion)} from this call.`,
    });
  }
}
