import { lock, unlock } from "../shared/lock";
import { MAX_THREADS } from "../shared/memory";
import type { IdLane, Priority } from "./agreement";

const LOCK = 0;
const HELD = { base: 1, eager: 2 } as const;
const COUNT = 3;
/** The priority of each contender: two words. */
const CONTENDERS = 4;

export type Segment = keyof typeof HELD;

/** Decides between the threads of one rank that want a context id at the same time. */
export class ThreadArbiter {
  private words: Int32Array;
  private shared: boolean;

  constructor(
    private readonly lane: IdLane,
    token: Int32Array | null,
  ) {
    this.words = token ?? new Int32Array(CONTENDERS + 2);
    this.shared = token !== null;
  }

  /** The first call comes from the rank's only thread, outside any allocation, so there is nothing to carry over. */
  share(): Int32Array {
    if (!this.shared) this.words = new Int32Array(new SharedArrayBuffer(4 * (CONTENDERS + 2 * (MAX_THREADS + 1))));
    this.shared = true;
    return this.words;
  }

  /** Runs `body` as a contender, ahead of all those of a worse priority. */
  contend<T>(priority: Priority, body: () => T): T {
    const { words } = this;
    lock(words, LOCK);
    words.set([priority.parentId, priority.tag], CONTENDERS + 2 * words[COUNT]++);
    unlock(words, LOCK);
    try {
      return body();
    } finally {
      lock(words, LOCK);
      let at = CONTENDERS;
      while (words[at] !== priority.parentId || words[at + 1] !== priority.tag) at += 2;
      const last = CONTENDERS + 2 * --words[COUNT];
      words.copyWithin(at, last, last + 2);
      unlock(words, LOCK);
      this.wake();
    }
  }

  /** Blocks until no contender has a better priority. */
  awaitTurn(priority: Priority): void {
    this.lane.until(() => this.hasPriority(priority));
  }

  /** Blocks until the base segment could be taken. An MPI library would spin here, in allreduces of empty masks. */
  awaitMask(priority: Priority): void {
    const available = (): boolean => this.hasPriority(priority) && Atomics.load(this.words, HELD.base) === 0;
    if (available()) return;
    this.note("base", "wanted");
    this.lane.until(available);
    this.note("base", "released");
  }

  /** Never waits. The base segment goes by priority, and the eager one to whoever is first. */
  take(segment: Segment, priority: Priority): boolean {
    if (segment === "base" && !this.hasPriority(priority)) return false;
    if (Atomics.compareExchange(this.words, HELD[segment], 0, 1) !== 0) return false;
    this.note(segment, "held");
    return true;
  }

  release(segment: Segment): void {
    this.note(segment, "released");
    Atomics.store(this.words, HELD[segment], 0);
    if (segment === "base") this.wake();
  }

  private hasPriority({ parentId, tag }: Priority): boolean {
    const { words } = this;
    let leads = true;
    lock(words, LOCK);
    for (let at = CONTENDERS; leads && at < CONTENDERS + 2 * words[COUNT]; at += 2) {
      leads = words[at] > parentId || (words[at] === parentId && words[at + 1] >= tag);
    }
    unlock(words, LOCK);
    return leads;
  }

  private wake(): void {
    if (Atomics.load(this.words, COUNT) > 0 && this.shared) this.lane.wakeRank();
  }

  /** The trace hears only of what another thread could wait for. */
  private note(segment: Segment, state: "held" | "released" | "wanted"): void {
    if (this.shared && segment === "base") this.lane.recorder.note({ kind: "mask", state });
  }
}
