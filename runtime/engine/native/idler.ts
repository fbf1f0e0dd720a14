import { recordRankNote } from "../../trace/rank-notes";
import type { Recorder } from "../../trace/recorder";

/** Empty polls before the core is offered to others: microseconds where ranks share it, else a millisecond or two. */
const SHARED_CORE_SPINS = 32;
const SPINS = 8192;
/** A sleep takes this share of the time waited so far, so it delays a message by no more. */
const SLEEP_SHARE = 1 / 16;
const MAX_SLEEP_MS = 2;
/** Polls between two sleeps: a library moves a long message a piece per poll. */
const POLLS_PER_SLEEP = 16;
const BRIEF_MS = 4;
const LONG_MS = 2000;

/** Waits in a call that is blocked. Both libraries would spin, and keep the core from ranks that share it. */
export class Idler {
  private readonly sleepWord = new Int32Array(new SharedArrayBuffer(4));
  private readonly spins: number;
  private polls = 0;
  private sinceNs = 0;
  private noteAtMs = BRIEF_MS;

  constructor(
    private readonly recorder: Recorder,
    private readonly nowNs: () => number,
    private readonly yieldCore: () => void,
    sharesCore: boolean,
  ) {
    this.spins = sharesCore ? SHARED_CORE_SPINS : SPINS;
  }

  /** Something has happened. */
  reset(): void {
    this.polls = 0;
  }

  /** Follows a poll that found nothing. While `streaming`, long messages need every poll. */
  pause(streaming: boolean): void {
    if (++this.polls < this.spins) return;
    if (this.polls === this.spins) {
      this.sinceNs = this.nowNs();
      this.noteAtMs = BRIEF_MS;
    }
    this.yieldCore();
    if (this.polls % POLLS_PER_SLEEP !== 0) return;
    const waitedMs = (this.nowNs() - this.sinceNs) / 1e6;
    if (waitedMs >= this.noteAtMs) {
      const long = waitedMs >= LONG_MS;
      recordRankNote(this.recorder, { kind: "waiting", state: long ? "long" : "briefly" });
      this.noteAtMs = long ? Number.POSITIVE_INFINITY : LONG_MS;
    }
    if (waitedMs >= BRIEF_MS && !streaming)
      Atomics.wait(this.sleepWord, 0, 0, Math.min(MAX_SLEEP_MS, waitedMs * SLEEP_SHARE));
  }
}
