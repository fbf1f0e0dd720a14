// What a rank's own trace holds besides ordinary events. Merging the ranks' traces uses these up.
import type { Note } from "./events";
import type { Recorder } from "./recorder";

export type WaitingState = "briefly" | "long" | "polling";

export type RankNote =
  /** The status of receive `op`: `source` is a rank in its communicator. It comes before the `complete` or `leave`. */
  | { kind: "received"; op: number; source: number; tag: number }
  /**
   * The current call has started all that it will and has nothing to do but wait: "briefly" so far, or "long".
   * "polling": the polls since the last other call stand in a loop that ends only if one succeeds.
   * "disputed": the members of a collective have passed different arguments, so it never ends.
   */
  | { kind: "waiting"; state: WaitingState | "disputed" }
  /** The rank has read this much of its standard input, and wants more. */
  | { kind: "reading"; bytes: number };

export function recordRankNote(recorder: Recorder, note: RankNote): void {
  recorder.note(note as unknown as Note);
}

/** A receiver does not know the id of the send. Its `match` gives the tag instead, as a negative `sendOp`, and back. */
export function flipTag(tagOrSendOp: number): number {
  return -1 - tagOrSendOp;
}
