// What the merge reads from each rank. docs/trace-format.md says what a recorder must put in it.

import type { TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import type { Lane } from "../../trace/lane";
import type { RankNote } from "../../trace/rank-notes";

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
  /** In a replay: the world rank that this wildcard receive is made to wait for, whoever else sends. */
  forcedSender?(op: number): number | undefined;
  /** In a replay: whether its main thread is in a probe, test or wait-any that is made to wait for one outcome. */
  readonly awaitsOutcome?: boolean;
  /** From now on it may leave out all but the output. */
  dropCalls?(): void;
}
