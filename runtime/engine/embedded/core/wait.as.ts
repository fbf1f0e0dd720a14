// What a waiting lane tries before it sleeps, since being woken costs ten times as much as either. It hands its core to
// the next thread for as long as that pays. Even where each rank should have a core, two may share one while the checks
// or V8's compiler use another, and spinning alone would then keep the peer from running.
import { nowNs } from "./clock.as";

declare function yieldCore(): void;

/** Looks at the word between two yields, where a lane should have a core to itself: a few microseconds. */
const SPINS_PER_TURN = 1 << 12;
/** Where such a lane does not yield. */
const SPINS_WITHOUT_YIELDING = 1 << 16;
/** How often a lane yields in one wait before it sleeps. */
const TURNS = 64;
/** A wait this long means that the others compute. A sleeper then gets a core back sooner than one that has yielded. */
const LONG_WAIT_NS = 2e6;
const MAX_SKIPPED_WAITS = 1 << 10;

let spinsPerTurn = 1;
/** The coming waits in which the lane will not yield. */
let skippedWaits = 0;
let penalty = 0;

export function setOwnCore(hasOwnCore: bool): void {
  spinsPerTurn = hasOwnCore ? SPINS_PER_TURN : 1;
}

/** False when the word is still 0, and the lane should sleep. */
export function awaitWord(address: usize): bool {
  if (spin(address, spinsPerTurn)) return true;
  if (skippedWaits === 0) return awaitYielding(address);
  skippedWaits--;
  return spinsPerTurn > 1 && spin(address, SPINS_WITHOUT_YIELDING);
}

function spin(address: usize, spins: i32): bool {
  for (let left = spins; left > 0; left--) if (atomic.load<i32>(address) !== 0) return true;
  return false;
}

function awaitYielding(address: usize): bool {
  const startNs = nowNs();
  for (let turn = 0; turn < TURNS; turn++) {
    yieldCore();
    if (nowNs() - startNs > LONG_WAIT_NS) {
      skippedWaits = penalty;
      penalty = min(MAX_SKIPPED_WAITS, 2 * penalty + 1);
      break;
    }
    if (spin(address, spinsPerTurn)) {
      penalty >>= 1;
      return true;
    }
  }
  return false;
}
