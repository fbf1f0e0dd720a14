// What a waiting lane tries before it sleeps, since being woken costs ten times as much as either.

/** Looks at the word between two yields, where a lane should have a core to itself: a few microseconds. */
const SPINS_PER_TURN = 1 << 9;
/** Where such a lane does not yield. */
const SPINS_WITHOUT_YIELDING = 1 << 12;

function spin(words: Int32Array, at: number, spins: number): boolean {
  for (let left = spins; left > 0; left--) if (load(words, at) !== 0) return true;
  return false;
}

/** Loading the means to yield takes a moment, which a lane that rarely waits need not spend. */
const WAITS_BEFORE_LOADING = 64;
/** How often a lane yields in one wait before it sleeps. */
const TURNS = 64;
/** A wait this long means that the others compute. A sleeper then gets a core back sooner than one that has yielded. */
const LONG_WAIT_SECONDS = 0.002;
const MAX_SKIPPED_WAITS = 1 << 10;

/** Of Node's clocks, only this one runs no JavaScript. */
const { uptime } = process;
const { load } = Atomics;
let yieldCore: (() => void) | null | undefined;

/** JavaScript cannot yield, but WASI can. Null where Node comes without it. */
function loadYield(memory: WebAssembly.Memory): (() => void) | null {
  const { emitWarning } = process;
  // The module warns that it is experimental, which the program should not print.
  process.emitWarning = () => {};
  try {
    const { WASI }: typeof import("node:wasi") = require("node:wasi");
    const wasi = new WASI({ version: "preview1" });
    wasi.initialize({ exports: { memory } });
    return wasi.wasiImport.sched_yield;
  } catch {
    return null;
  } finally {
    process.emitWarning = emitWarning;
  }
}

/**
 * Hands the core to the next thread, for as long as that pays. Even where each rank should have a core, two may share one
 * while the checks or V8's compiler use another, and spinning alone would then keep the peer from running.
 */
export class WaitStrategy {
  /** The coming waits in which the lane will not yield. */
  private skippedWaits = WAITS_BEFORE_LOADING;
  private penalty = 0;

  constructor(
    private readonly memory: WebAssembly.Memory,
    private readonly hasOwnCore: boolean,
  ) {}

  /** False when the word is still 0, and the lane should sleep. */
  awaitWord(words: Int32Array, at: number): boolean {
    if (this.hasOwnCore && spin(words, at, SPINS_PER_TURN)) return true;
    if (this.skippedWaits > 0) this.skippedWaits--;
    else if (yieldCore === undefined) yieldCore = loadYield(this.memory);
    else if (yieldCore !== null) return this.awaitYielding(words, at, yieldCore);
    return this.hasOwnCore && spin(words, at, SPINS_WITHOUT_YIELDING);
  }

  private awaitYielding(words: Int32Array, at: number, yieldOnce: () => void): boolean {
    const start = uptime();
    for (let turn = 0; turn < TURNS; turn++) {
      yieldOnce();
      if (uptime() - start > LONG_WAIT_SECONDS) {
        this.skippedWaits = this.penalty;
        this.penalty = Math.min(MAX_SKIPPED_WAITS, 2 * this.penalty + 1);
        break;
      }
      if (this.hasOwnCore ? spin(words, at, SPINS_PER_TURN) : load(words, at) !== 0) {
        this.penalty >>= 1;
        return true;
      }
    }
    return false;
  }
}
