import type { Lane } from "../../trace/lane";

/**
 * - receive: the sender of a held receive
 * - probe: the sender that a probe sees
 * - test: whether a test of one request, or of all of a list, succeeds
 * - any: the request that waitAny or testAny returns
 * - some: the next request that waitSome or testSome returns, in ascending order
 * - cancel: whether an operation that stands in a queue is withdrawn before its match
 * - reclaim: when a buffered send looks which earlier ones have given their space back
 * - turn: when a call of one of a rank's threads takes effect
 * - grant: when a request for a lock, an atomic operation or a shared file pointer is served
 */
export const POINT_KINDS = ["receive", "probe", "test", "any", "some", "cancel", "reclaim", "turn", "grant"] as const;
export type PointKind = (typeof POINT_KINDS)[number];

// Options from 0 up are world ranks of senders, indices of requests, or PROCEED.
/** The only such option of a test, a reclaim, a turn or a grant. */
export const PROCEED = 0;
/** The poll fails. Every poll has this option, though none lists it. */
export const FAIL = -1;
/** waitSome or testSome returns no further request. */
export const STOP = -2;
/** The cancel succeeds. */
export const CANCEL = -3;
/** The polls at this site fail from now on, whatever has arrived, for as long as the program bears it. */
export const STARVE = -4;
/** The same, for a hundredth of the polls. */
export const STARVE_BRIEFLY = -5;
const FIRST_RELEASE = -8;

/** The option that fails a poll, and then up to `count - 1` further polls of the lane that find nothing. */
export function release(count: number): number {
  return FIRST_RELEASE - count;
}

/** How many polls an option fails as a `release`, or 0. */
export function releasedPolls(option: number): number {
  return Math.max(0, FIRST_RELEASE - option);
}

/**
 * What is known of the loop around a poll. In a "wait" or "select" loop, which has one poll or several, a turn in which
 * all polls fail changes nothing. An "endless" one may count or compute, but ends only when a poll succeeds.
 * A "sync" loop waits for a window's memory to change.
 */
export const LOOP_KINDS = ["wait", "select", "endless", "sync", "other"] as const;
export type LoopKind = (typeof LOOP_KINDS)[number];

/** A streak is a lane's row of failed polls with no other communication between them. */
export interface PollState {
  /** A hash of the poll's site. */
  site: number;
  /** A hash of its site and of what it looks for. */
  id: number;
  loop: LoopKind;
  /** Numbers the lane's streaks. */
  streak: number;
  /** How often this poll has failed in the streak. */
  failures: number;
  /** How many polls have failed in the streak, and how many different ones. */
  total: number;
  distinct: number;
}

export const SCOPES = ["send", "receive", "collective", "contest"] as const;

/** What a step acts on, where its order among other steps can matter. */
export interface Resource {
  scope: (typeof SCOPES)[number];
  /** A hash of the communicator, or of the window and its part. */
  object: number;
  /** A rank or a context, or ANY for all. */
  peer: number;
  /** Tags or bytes, `to` excluded. */
  from: number;
  to: number;
  /** Steps that have the same number here, other than 0, commute. */
  commutes: number;
}

/** A place where a held run can go more than one way. */
export interface ChoicePoint {
  lane: Lane;
  kind: PointKind;
  /** With `lane` and `kind`, the same in every run that gets here. For a receive, it is the `op`. */
  key: number;
  /** What can be taken now, which may be nothing. Those from 0 up come first, in ascending order. */
  options: readonly number[];
  /** For each option, the world rank whose progress it stands for, or -1. */
  peers: readonly number[];
  /** Set where the lane is in a poll that may fail. */
  poll: PollState | null;
  resource: Resource | null;
}
