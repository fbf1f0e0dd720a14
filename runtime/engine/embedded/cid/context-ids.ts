import type { RunSettings } from "../../../trace/header";
import type { Recorder } from "../../../trace/recorder";

export const WORLD_ID = 0;
export const SELF_ID = 1;

/** The ranks that make a communicator together. Each method is one real collective among them, and blocks. */
export interface Agreement {
  /** The parent's context id and, for MPI_Comm_create_group, the tag (else -1). */
  readonly parentId: number;
  readonly tag: number;
  /** False on a rank that takes part without joining the new communicator. */
  readonly joining: boolean;
  /** Replaces `words` by their combination over all. */
  allreduce(words: Int32Array, op: "max" | "min" | "and"): void;
  barrier(): void;
  /** What tells the new communicator from earlier holders of its id. Known after the first allreduce. */
  readonly epoch: number;
}

/** What the ids need of their lane. */
export interface IdSurroundings {
  readonly settings: RunSettings;
  readonly recorder: Recorder;
  /** Whether any rank of the job has started a thread. Ranks may see this change at different times. */
  threadsInUse(): boolean;
  /** Blocks the lane, which counts for deadlock, until the condition holds. `wakeRank` makes it look again. */
  until(condition: () => boolean): void;
  wakeRank(): void;
}

/** One lane's way into its rank's table of context ids. */
export class ContextIds {
  private readonly epochs = new Map<number, number>([
    [WORLD_ID, 1],
    [SELF_ID, 2],
  ]);
  private highest = SELF_ID;

  /** `token` is what `share` gave on the thread that started this one; null on a rank's main thread. */
  constructor(_surroundings: IdSurroundings, _token: unknown) {}

  share(): unknown {
    return null;
  }

  /** Agrees on an id that no joining rank holds, and enters it with the agreement's epoch. */
  allocate(agreement: Agreement): number {
    const words = Int32Array.of(this.highest + 1);
    agreement.allreduce(words, "max");
    this.highest = words[0];
    if (agreement.joining) this.epochs.set(words[0], agreement.epoch);
    return words[0];
  }

  /** Every send, receive, probe and collective finds its communicator's epoch here. */
  lookUp(id: number): number {
    return this.epochs.get(id) ?? 0;
  }

  release(id: number): void {
    this.epochs.delete(id);
  }
}
