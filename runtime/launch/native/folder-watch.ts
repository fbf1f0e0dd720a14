// The supervisor's rests between two looks at the ranks' files. Each look takes a core from a rank, and so holds up
// all that wait for it.
import { type FSWatcher, watch } from "node:fs";
import { setTimeout } from "node:timers/promises";

export const SHORTEST_REST_MS = 10;
const LONGEST_REST_MS = 200;
/** No rest is longer than this share of the job so far. */
const SHARE_OF_JOB = 1 / 8;

/** Output and a rank's end are written to files, which ends a rest. Calls go to a mapped file, which does not. */
export class FolderWatch {
  private readonly startMs = performance.now();
  private watcher: FSWatcher | null = null;
  private hasChanged = false;
  private wake: () => void = () => {};

  constructor(folder: string) {
    try {
      this.watcher = watch(folder, () => this.notify()).on("error", () => this.close());
    } catch {
      // The system has no watch to spare, so all rests are short.
    }
  }

  notify(): void {
    this.hasChanged = true;
    this.wake();
  }

  /** Lasts at least `leastMs`. */
  async rest(leastMs: number): Promise<void> {
    await setTimeout(leastMs);
    const moreMs = Math.min(LONGEST_REST_MS, SHARE_OF_JOB * (performance.now() - this.startMs)) - leastMs;
    if (this.watcher && !this.hasChanged && moreMs >= 1) {
      await new Promise<void>((resolve) => {
        const timer = globalThis.setTimeout(resolve, moreMs);
        this.wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
    this.hasChanged = false;
  }

  close(): void {
    this.watcher?.close();
    this.watcher = null;
  }
}
