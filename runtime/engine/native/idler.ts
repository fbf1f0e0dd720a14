import { recordRankNote } from "../../trace/rank-notes";
import type { Recorder } from "../../trace/recorder";

/** Fruitless looks before the core is offered to others: microseconds where ranks share it, else a millisecond or two. */
const CROWDED_SPINS = 32;
const SPINS = 8192;
/** A nap takes this share of the time waited so far, so it delays a message by no more. */
const NAP_SHARE = 1 / 16;
const MAX_NAP_MS = 2;
/** Looks between two sleeps: a library moves a long message a piece per look. */
const LOOKS_PER_NAP = 16;
const BRIEF_MS = 4;
const LONG_MS = 2000;

/** Passes the time in a call that is blocked. Both libraries would spin, and starve ranks that share the core. */
export class Idler {
  private readonly sleepWord = new Int32Array(new SharedArrayBuffer(4));
  private readonly spins: number;
  private looks = 0;
  private sinceNs = 0;
  private noteAtMs = BRIEF_MS;

  constructor(
    private readonly recorder: Recorder,
    private readonly nowNs: () => number,
    private readonly yieldCore: () => void,
    crowded: boolean,
  ) {
    this.spins = crowded ? CROWDED_SPINS : SPINS;
  }

  /** Something has happened. */
  reset(): void {
    this.looks = 0;
  }

  /** Follows a look that found nothing. While `streaming`, long messages need every look. */
  pause(streaming: boolean): void {
    if (++this.looks < this.spins) return;
    if (this.looks === this.spins) {
      this.sinceNs = this.nowNs();
      this.noteAtMs = BRIEF_MS;
    }
    this.yieldCore();
    if (this.looks % LOOKS_PER_NAP !== 0) return;
    const waitedMs = (this.nowNs() - this.sinceNs) / 1e6;
    if (waitedMs >= this.noteAtMs) {
      const long = waitedMs >= LONG_MS;
      recordRankNote(this.recorder, { kind: "waiting", state: long ? "long" : "briefly" });
      this.noteAtMs = long ? Number.POSITIVE_INFINITY : LONG_MS;
    }
    if (waitedMs >= BRIEF_MS && !streaming)
      Atomics.wait(this.sleepWord, 0, 0, Math.min(MAX_NAP_MS, waitedMs * NAP_SHARE));
  }
}
