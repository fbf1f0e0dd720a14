import type { Core } from "./core/core";
import { sleep } from "./shared/inbox";
import { ACTIVITY, FAULTS, INBOX, JOB_OVER, type Memory } from "./shared/memory";
import type { Transport } from "./transport";

/** Until the core is loaded, a lane that should have a core to itself looks at its inbox this often before it sleeps. */
const SPINS = 1 << 12;

/** How a lane's surroundings take part in its waiting. */
export interface LaneHooks {
  /** A safe point for a debugger's halt, or null where there is none. No lock is held. */
  readonly mayHalt: (() => void) | null;
  /** The job is over. Must not return. */
  unwind(): never;
  /** Another thread of this rank has been killed. Must not return. */
  die(): never;
}

/** Drives all of a lane's operations, and lets the lane rest when none can move. */
export class Progress {
  /** Collectives whose next step is due. */
  readonly due: { advance(): void }[] = [];
  /** Runs once a fault is known, whenever there is a new one or `recheckFaults` has been called. */
  onFault: (() => void) | null = null;
  /** Runs in every step while a collective waits in shared memory. True when it has moved one. */
  onCollectives: (() => boolean) | null = null;
  /** Runs in every step. True when it has moved something. */
  onStep: (() => boolean) | null = null;

  private readonly inboxAt: number;
  private faultsSeen = 0;

  constructor(
    private readonly memory: Memory,
    slot: number,
    private readonly transport: Transport,
    private readonly hooks: LaneHooks,
    /** Null for a lane that sleeps at once. */
    private readonly core: Core | null,
  ) {
    this.inboxAt = memory.slotAt(slot) + INBOX;
  }

  /** Whether any rank has died or any communicator has been revoked. */
  get faulty(): boolean {
    return this.memory.control[FAULTS] !== 0;
  }

  /** Whether only the inbox can bring work, so that the lane may rest without a step. */
  get isIdle(): boolean {
    return this.due.length === 0 && this.onCollectives === null && this.onStep === null;
  }

  /** Does what can be done without waiting. True when anything may have changed. */
  step(): boolean {
    const { control } = this.memory;
    let moved = this.transport.poll();
    if (control[JOB_OVER] !== 0) this.hooks.unwind();
    if (control[FAULTS] !== this.faultsSeen) {
      this.faultsSeen = Atomics.load(control, FAULTS);
      if (this.memory.isDead(this.transport.rank)) this.hooks.die();
      this.onFault?.();
      moved = true;
    }
    if (this.onCollectives?.()) {
      control[this.inboxAt - INBOX + ACTIVITY]++;
      moved = true;
    }
    while (this.due.length > 0) {
      this.due.pop()?.advance();
      moved = true;
    }
    if (this.onStep?.()) moved = true;
    return moved;
  }

  /** For an operation that starts after a fault. */
  recheckFaults(): void {
    this.faultsSeen = 0;
  }

  /** One turn of a wait: a step, or else a rest until the inbox has something. */
  turn(): void {
    if (!this.step()) this.rest();
  }

  until(condition: () => boolean): void {
    while (!condition()) this.turn();
  }

  rest(): void {
    const functions = this.core?.load();
    if (!(functions ? functions.awaitInbox() : this.spin())) sleep(this.memory, this.inboxAt, this.hooks.mayHalt);
  }

  private spin(): boolean {
    for (let left = this.core?.hasOwnCore ? SPINS : 0; left > 0; left--) {
      if (Atomics.load(this.memory.control, this.inboxAt) !== 0) return true;
    }
    return false;
  }
}
