// What windows and files ask of an engine. The target of an access carries it out, in whatever MPI call it waits, so
// an engine only has to deliver the library's own messages and to decide whose turn it is.
import type { Context } from "./engine";

/** Messages of the library's own, which the trace does not show. Those between two ranks keep their order. */
export interface Channel {
  /** Never waits. `dest` is a rank in the context, and may be this one. The engine keeps `message`. */
  send(dest: number, message: Uint8Array): void;
  /** For when no member will send any more. */
  close(): void;
}

/** Runs while the lane makes progress in any call, and must not wait. `message` starts at a multiple of 8 bytes. */
export type ChannelListener = (source: number, message: Uint8Array) => void;

/** Requests of several ranks that MPI may serve in any order. */
export interface Contest {
  /** Unique in the lane, and the same in every run. */
  readonly series: number;
  /** World ranks whose next request can be served now, oldest first. */
  options(): number[];
  take(option: number): void;
}

export interface SharedSegment {
  readonly bytes: Uint8Array;
  release(): void;
}

export interface WindowEngine {
  /** `context` is a communicator that the program does not have. */
  open(context: Context, listener: ChannelListener): Channel;
  /** Does what can be done without waiting. */
  poll(): void;
  /** Serves the contest's options, now or once that is decided. To be called whenever they may have changed. */
  settle(contest: Contest): void;
  /**
   * Zeroed memory that all callers have in common. They pass one `name`, which is unique on the machine, and exactly
   * one `creates`. `barrier` waits for all of them.
   */
  share(name: string, bytes: number, creates: boolean, barrier: () => void): SharedSegment;
}

/** Settles a contest as it comes. */
export function takeOldestFirst(contest: Contest): void {
  for (let options = contest.options(); options.length > 0; options = contest.options()) contest.take(options[0]);
}
