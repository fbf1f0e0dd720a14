// What a waiting lane tries before it sleeps, since being woken costs ten times as much as either.

export interface WaitStrategy {
  /** False when the word is still 0, and the lane should sleep. */
  awaitWord(words: Int32Array, at: number): boolean;
}

/** For a lane that has a core to itself. */
export class Spinner implements WaitStrategy {
  private spins: number;

  constructor(private readonly maxSpins: number) {
    this.spins = maxSpins;
  }

  awaitWord(words: Int32Array, at: number): boolean {
    const changed = spin(words, at, this.spins);
    // Spinning in vain suggests that the peer has no core, or much to do.
    this.spins = changed ? this.maxSpins : Math.max(this.spins >> 1, this.maxSpins >> 3);
    return changed;
  }
}

function spin(words: Int32Array, at: number, spins: number): boolean {
  for (let left = spins; left > 0; left--) if (Atomics.load(words, at) !== 0) return true;
  return false;
}

/** Loading the means to yield takes a moment, which a lane that rarely waits need not spend. */
const WAITS_BEFORE_LOADING = 64;
/** How often a lane gives way in one wait before it sleeps. */
const TURNS = 64;
/** A wait this long means that the others compute. A sleeper then gets a core back sooner than one that has yielded. */
const LONG_WAIT_MS = 2;
const MAX_ABSTENTION = 1 << 10;

const nowMs = performance.now.bind(performance);
let yieldCore: (() => void) | null | undefined;

/** JavaScript cannot yield, but WASI can. Null where Node comes without it. */
function loadYield(memory: WebAssembly.Memory): (() => void) | null {
  const { emitWarning } = process;
  // The module warns that it is experimental, which is no concern of the program's.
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

/** For lanes that share cores: hands the core to the next thread, for as long as that pays. */
export class Yielder implements WaitStrategy {
  /** The coming waits in which the lane will not try. */
  private abstention = WAITS_BEFORE_LOADING;
  private penalty = 0;

  constructor(private readonly memory: WebAssembly.Memory) {}

  awaitWord(words: Int32Array, at: number): boolean {
    if (this.abstention > 0) {
      this.abstention--;
      return false;
    }
    if (yieldCore === undefined) yieldCore = loadYield(this.memory);
    if (yieldCore === null) return false;
    const startMs = nowMs();
    for (let turn = 0; turn < TURNS; turn++) {
      yieldCore();
      const isLong = nowMs() - startMs > LONG_WAIT_MS;
      if (isLong) {
        this.abstention = this.penalty;
        this.penalty = Math.min(MAX_ABSTENTION, 2 * this.penalty + 1);
        break;
      }
      if (Atomics.load(words, at) !== 0) {
        this.penalty >>= 1;
        return true;
      }
    }
    return false;
  }
}
