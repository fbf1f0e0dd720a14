// The epochs that one rank has open on a window, and the calls that they allow (MPI 4.1, section 12.5). The library
// refuses a call by these rules, and the model judges the trace of any other program by them.
import { NULL_PEER } from "./events";
import type { Assertion, Synchronisation } from "./windows";

/** How an access is synchronised. */
export type EpochKind = "fence" | "start" | "lock" | "lock-all";

/** `Call` is whatever stands for a call. */
export interface Opening<Call> {
  readonly call: Call;
  readonly assertions: readonly Assertion[];
}

export interface Violation<Call> {
  /** Follows the call's name. */
  readonly message: string;
  readonly related: readonly { call: Call; label: string }[];
  /** With calls in braces, for a finding to spell in the program's language. */
  readonly help: string;
}

const NO_EPOCH_HELP =
  "put the access between two {MPI_Win_fence} calls, between {MPI_Win_lock} and {MPI_Win_unlock} of its target, or between " +
  "{MPI_Win_start} and {MPI_Win_complete}. A barrier opens no epoch.";

export class Epochs<Call> {
  /** The latest fence, unless a lock or a start has shown that it opened no epoch. */
  fence: Opening<Call> | null = null;
  /** The first access since that fence. A fence opens an epoch only if one follows. */
  firstInFence: Call | null = null;
  started: (Opening<Call> & { group: ReadonlySet<number> }) | null = null;
  posted: (Opening<Call> & { group: ReadonlySet<number> }) | null = null;
  lockedAll: Opening<Call> | null = null;
  /** By target. */
  readonly locks = new Map<number, Opening<Call> & { exclusive: boolean }>();

  /** `members` are the window's world ranks. */
  constructor(private readonly members: readonly number[]) {}

  /** The kind of epoch that covers an access to this rank. */
  covering(target: number): EpochKind | null {
    if (this.lockedAll) return "lock-all";
    if (this.locks.size > 0) return this.locks.has(target) ? "lock" : null;
    if (this.started) return this.started.group.has(this.members[target]) ? "start" : null;
    return this.fence && !this.fence.assertions.includes("nosucceed") ? "fence" : null;
  }

  checkAccess(target: number, hasRequest: boolean): Violation<Call> | null {
    if (target === NULL_PEER) return null;
    const kind = this.covering(target);
    if (kind === null) return this.uncovered(target);
    if (!hasRequest || kind === "lock" || kind === "lock-all") return null;
    const { call } = (this.started ?? this.fence) as Opening<Call>;
    return violation(
      "returns a request, which is allowed only in a passive-target epoch",
      [[call, "opens an active-target epoch"]],
      "use the call's form without a request here, or synchronise with {MPI_Win_lock} or {MPI_Win_lock_all}.",
    );
  }

  access(target: number, call: Call): void {
    if (target !== NULL_PEER && this.covering(target) === "fence") this.firstInFence ??= call;
  }

  check(sync: Synchronisation): Violation<Call> | null {
    switch (sync.sync) {
      case "fence":
        return this.stillOpen(true, true) ?? (sync.assertions?.includes("noprecede") ? this.precedes() : null);
      case "post":
        return this.stillOpen(false, true) ?? this.fenceOpen();
      case "start":
        return this.stillOpen(true, false) ?? this.fenceOpen();
      case "lock":
        if (sync.target === NULL_PEER) return null;
        if (sync.target === undefined || this.locks.size === 0) return this.stillOpen(true, false) ?? this.fenceOpen();
        return this.lockedTwice(sync.target);
      case "free":
        return this.leftOpen();
      case "complete":
        return this.started ? null : unopened("MPI_Win_start", "an access");
      case "wait":
      case "test":
        return this.posted ? null : unopened("MPI_Win_post", "an exposure");
      case "unlock":
        return this.checkUnlock(sync.target);
      case "flush":
      case "flush-local":
        return this.checkFlush(sync.target);
      default:
        return null;
    }
  }

  apply(sync: Synchronisation, call: Call): void {
    const opening = { call, assertions: ("assertions" in sync && sync.assertions) || [] };
    if ("target" in sync && sync.target === NULL_PEER) return;
    switch (sync.sync) {
      case "fence":
        this.fence = opening;
        this.firstInFence = null;
        break;
      case "post":
        this.posted = { ...opening, group: new Set(sync.group) };
        break;
      case "start":
        this.fence = null;
        this.started = { ...opening, group: new Set(sync.group) };
        break;
      case "lock":
        this.fence = null;
        if (sync.target === undefined) this.lockedAll = opening;
        else this.locks.set(sync.target, { ...opening, exclusive: sync.exclusive === true });
        break;
      case "complete":
        this.started = null;
        break;
      case "wait":
        this.posted = null;
        break;
      case "unlock":
        if (sync.target === undefined) this.lockedAll = null;
        else this.locks.delete(sync.target);
    }
  }

  /** What is wrong with giving up the window now. */
  leftOpen(): Violation<Call> | null {
    return this.stillOpen(true, true) ?? this.fenceOpen();
  }

  private uncovered(target: number): Violation<Call> {
    const message = `accesses rank ${target} outside any epoch that covers that rank`;
    if (this.locks.size > 0) {
      return violation(
        `accesses rank ${target}, whose window this rank has not locked`,
        this.lockCalls(),
        "the rank in {MPI_Win_lock} is the target of the accesses, not the caller: lock the rank that you access.",
      );
    }
    if (this.started) {
      const help = "the group of {MPI_Win_start} holds the targets, and that of {MPI_Win_post} the origins.";
      return violation(message, [[this.started.call, `its group lacks rank ${target}`]], help);
    }
    if (!this.fence) return violation(message, [], NO_EPOCH_HELP);
    const help = "remove {MPI_MODE_NOSUCCEED} from that fence, or call {MPI_Win_fence} again before the access.";
    return violation(message, [[this.fence.call, "asserts that no access follows"]], help);
  }

  private stillOpen(access: boolean, exposure: boolean): Violation<Call> | null {
    const open = (what: string, related: [Call, string][], closer: string): Violation<Call> =>
      violation(`is called while ${what} is still open`, related, `close that epoch with ${closer} first.`);
    if (access && this.lockedAll) {
      return open("a passive-target epoch", [[this.lockedAll.call, "locks every rank"]], "{MPI_Win_unlock_all}");
    }
    if (access && this.locks.size > 0) return open("a passive-target epoch", this.lockCalls(), "{MPI_Win_unlock}");
    if (access && this.started) return open("an access epoch", [[this.started.call, "opens it"]], "{MPI_Win_complete}");
    if (exposure && this.posted) return open("an exposure epoch", [[this.posted.call, "opens it"]], "{MPI_Win_wait}");
    return null;
  }

  private fenceOpen(): Violation<Call> | null {
    if (this.firstInFence === null || !this.fence) return null;
    return violation(
      "is called while a fence epoch is still open",
      [
        [this.fence.call, "opens it"],
        [this.firstInFence, "is not complete until the next fence"],
      ],
      "call {MPI_Win_fence} on every rank after the last access.",
    );
  }

  private precedes(): Violation<Call> | null {
    if (this.firstInFence === null) return null;
    return violation(
      "asserts that no access precedes it, but it completes accesses of this rank",
      [[this.firstInFence, "comes before that fence"]],
      "{MPI_MODE_NOPRECEDE} belongs on the fence that opens an epoch, not on the one that closes it.",
    );
  }

  private lockedTwice(target: number): Violation<Call> | null {
    const held = this.locks.get(target);
    if (!held) return null;
    const message = `locks rank ${target}, which this rank has already locked`;
    return violation(message, [[held.call, "first locked here"]], "locks do not nest: call {MPI_Win_unlock} first.");
  }

  private checkUnlock(target: number | undefined): Violation<Call> | null {
    if (target === NULL_PEER || (target === undefined ? this.lockedAll : this.locks.has(target))) return null;
    const related = this.lockedAll ? [[this.lockedAll.call, "locks every rank"] as [Call, string]] : this.lockCalls();
    const help =
      "{MPI_Win_unlock} closes the {MPI_Win_lock} of the same rank, and {MPI_Win_unlock_all} closes {MPI_Win_lock_all}.";
    if (target === undefined) return violation("has no MPI_Win_lock_all to close", related, help);
    return violation(`unlocks rank ${target}, which this rank has not locked with MPI_Win_lock`, related, help);
  }

  private checkFlush(target: number | undefined): Violation<Call> | null {
    if (target === NULL_PEER || this.lockedAll) return null;
    if (target === undefined ? this.locks.size > 0 : this.locks.has(target)) return null;
    return violation(
      target === undefined ? "is called while no rank is locked" : `flushes rank ${target}, which is not locked`,
      this.lockCalls(),
      "a flush belongs between {MPI_Win_lock} and {MPI_Win_unlock}; {MPI_Win_fence} and {MPI_Win_complete} need none.",
    );
  }

  private lockCalls(): [Call, string][] {
    return [...this.locks].map(([target, { call }]) => [call, `locks rank ${target}`]);
  }
}

function violation<Call>(message: string, related: [Call, string][], help: string): Violation<Call> {
  return { message, related: related.map(([call, label]) => ({ call, label })), help };
}

function unopened<Call>(opener: string, epoch: string): Violation<Call> {
  return violation(`has no ${opener} to close`, [], `open ${epoch} epoch with {${opener}} first, and close it once.`);
}
