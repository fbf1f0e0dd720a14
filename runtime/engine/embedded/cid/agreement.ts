// What the allocation of context ids asks of the engine.
import type { RunSettings } from "../../../trace/header";
import type { Recorder } from "../../../trace/recorder";

/**
 * The parent's context id and, for MPI_Comm_create_group, the tag (else -1). The lower pair goes first. It must be the
 * same on all who take part, or threads could wait for each other in a circle.
 */
export interface Priority {
  readonly parentId: number;
  readonly tag: number;
}

/** The ranks that make a communicator together. Each method is one real collective among them, and blocks. */
export interface Agreement extends Priority {
  /** False on a rank that takes part without joining the new communicator. */
  readonly joining: boolean;
  /** Replaces `words` by their combination over all. */
  allreduce(words: Int32Array, op: "max" | "and"): void;
  barrier(): void;
  /** What tells the new communicator from earlier holders of its id. Known after the first allreduce. */
  readonly epoch: number;
}

/** What the ids need of their lane. */
export interface IdLane {
  readonly settings: RunSettings;
  readonly recorder: Recorder;
  /** Whether any rank of the job has started a thread. Ranks may see this change at different times. */
  threadsInUse(): boolean;
  /** Blocks the lane, which counts for deadlock, until the condition holds. `wakeRank` makes it look again. */
  until(condition: () => boolean): void;
  wakeRank(): void;
}
