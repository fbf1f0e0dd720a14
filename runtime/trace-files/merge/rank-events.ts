// What the merge reads from each rank. docs/trace-format.md says what a recorder must put in it.
import type { TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import type { Lane } from "../../trace/lane";

export type WaitingState = "briefly" | "long" | "polling";

/** Notes that only a rank's own file holds. The merge uses them up. */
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

export type RankEvent = TraceEvent | (RankNote & { lane: Lane; timeNs: number });

export function isRankNote(event: RankEvent): event is Exclude<RankEvent, TraceEvent> {
  return event.kind === "received" || event.kind === "waiting" || event.kind === "reading";
}

/** The events of all of one rank's threads, in the order of the rank's clock. More may come later. */
export interface RankSource {
  /** For messages. */
  readonly path: string;
  /** Null until the rank has written it. `onlyRank` is the rank, and all ranks of a job have one `startedAtMs`. */
  readonly header: TraceHeader | null;
  /** The next event, if there is one by now. The merge may change it. */
  peek(): RankEvent | undefined;
  skip(): void;
}
