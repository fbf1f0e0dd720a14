// Checking a burst of messages takes longer than sending them, and would distort the times that the program measures.
import { statSync } from "node:fs";
import { availableParallelism } from "node:os";
import { setImmediate, setTimeout } from "node:timers/promises";

/** Traces that have grown this much between two looks are in a burst. */
const BURST_BYTES = 1 << 17;
const PAUSE_MS = 100;
/** For the whole run, since output waits with the checks. */
const MAX_PAUSED_MS = 5000;

/** Leaves the cores to the ranks during a burst, where there are none to spare. */
export class CheckThrottle {
  private leftMs: number;
  private bytes = 0;

  constructor(private readonly traces: readonly string[]) {
    this.leftMs = traces.length >= availableParallelism() ? MAX_PAUSED_MS : 0;
  }

  /** Between two helpings of a backlog. */
  giveWay(): Promise<void> {
    if (this.leftMs <= 0) return setImmediate();
    const before = this.bytes;
    this.bytes = this.traces.reduce((sum, path) => sum + statSync(path).size, 0);
    if (this.bytes - before < BURST_BYTES) return setImmediate();
    this.leftMs -= PAUSE_MS;
    return setTimeout(PAUSE_MS);
  }
}
