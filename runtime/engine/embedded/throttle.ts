import { isAsleep } from "./shared/inbox";
import { CHAINED_KIB, CHAINED_MESSAGES, type Memory, RUNNING, STATE, THROTTLED } from "./shared/memory";

/** The backlog of a receiver at which its senders start to wait. */
export const THROTTLE_MESSAGES = 1 << 15;
export const THROTTLE_KIB = 1 << 16;
const SLEEP_MS = 0.2;

/**
 * Holds back a lane whose buffered messages accumulate at a receiver. It does so only while some other lane is really
 * running, and otherwise allows a longer backlog, so that it can never cause a deadlock.
 */
export class Throttle {
  /** The rank whose backlog was too long at the latest send, or -1. */
  congested = -1;
  private allowance = 1;

  constructor(
    private readonly memory: Memory,
    private readonly slot: number,
  ) {}

  observe(rank: number): void {
    if (this.exceeds(rank, this.allowance)) this.congested = rank;
  }

  /** `meanwhile` keeps the lane's other operations going. */
  wait(meanwhile: () => void): void {
    const { control } = this.memory;
    const stateAt = this.memory.slotAt(this.slot) + STATE;
    const rank = this.congested;
    Atomics.store(control, stateAt, THROTTLED);
    while (this.exceeds(rank, this.allowance / 2)) {
      if (!this.anyoneRuns()) {
        this.allowance *= 2;
        break;
      }
      Atomics.wait(control, stateAt, THROTTLED, SLEEP_MS);
      meanwhile();
    }
    Atomics.store(control, stateAt, RUNNING);
    this.congested = -1;
  }

  private exceeds(rank: number, factor: number): boolean {
    const { control } = this.memory;
    const base = this.memory.rankAt(rank);
    return (
      control[base + CHAINED_MESSAGES] > THROTTLE_MESSAGES * factor ||
      control[base + CHAINED_KIB] > THROTTLE_KIB * factor
    );
  }

  private anyoneRuns(): boolean {
    const { memory } = this;
    for (let slot = 0, end = memory.slots; slot < end; slot++) {
      if (Atomics.load(memory.control, memory.slotAt(slot) + STATE) === RUNNING && !isAsleep(memory, slot)) return true;
    }
    return false;
  }
}
