// What windows and files ask of an engine. The target of an access carries it out, in whatever MPI call it waits, so
// an engine only has to deliver the library's own messages and to decide whose turn it is.
import { type Contest, firstReady } from "./embedded/choices/contest";
import type { Context } from "./engine";

export type { Contender, Contest } from "./embedded/choices/contest";

/** Messages of the library's own, which the trace does not show. Those between two ranks keep their order. */
export interface Channel {
  /** Never waits. `dest` is a rank in the context, and may be this one. The engine keeps `message`. */
  send(dest: number, message: Uint8Array): void;
  /** For when no member will send any more. */
  close(): void;
}

/** Runs while the lane makes progress in any call, and must not wait. `message` starts at a multiple of 8 bytes. */
export type ChannelListener = (source: number, message: Uint8Array) => void;

export interface SharedSegment {
  readonly bytes: Uint8Array;
  release(): void;
}

export interface WindowEngine {
  /** `context` is a communicator that the program does not have. */
  open(context: Context, listener: ChannelListener): Channel;
  /** Does what can be done without waiting. */
  poll(): void;
  /** As `poll`, for a loop that waits for `changed`. It may wait until that holds or no other rank can move. */
  idle(changed: () => boolean): void;
  /** Serves the contest's ready requests, now or once their order is decided. Call it whenever they have changed. */
  settle(contest: Contest): void;
  /**
   * Zeroed memory that all callers have in common. They pass one `name`, which is unique on the machine, and exactly
   * one `creates`. `barrier` waits for all of them.
   */
  share(name: string, bytes: number, creates: boolean, barrier: () => void): SharedSegment;
}

/** Settles a contest as it comes. */
export function takeOldestFirst(contest: Contest): void {
  for (let next = firstReady(contest); next; next = firstReady(contest)) contest.serve(next.origin);
}
