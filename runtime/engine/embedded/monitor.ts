import type { Lane } from "../../trace/lane";
import { type ChoicePoint, POINT_KINDS } from "./choice-point";
import { HAS_OPTION, POLL_IS_EMPTY, readPoints } from "./choices/points";
import { interruptSleep, isAsleep, markInactive, notifyAllLanes, post } from "./shared/inbox";
import {
  ACTIVE,
  ACTIVITY,
  AT_CHECKPOINT,
  AWAITS_RELEASE,
  CLOCK_READS,
  DIVERGED,
  DONE,
  FAILED_POLLS,
  FORCED,
  HALT_BEFORE,
  HALT_CALLS,
  HALT_CALLS_VERSION,
  HALT_WANTED,
  INPUT_PIECES,
  JOB_OVER,
  MAX_HALT_CALLS_LENGTH,
  type Memory,
  ORDER_KEY,
  ORDER_KIND,
  ORDER_OPTION,
  POLL_LOOP,
  POLL_LOOPS,
  POLLING,
  STATE,
} from "./shared/memory";

/** A live lane as the supervisor sees it at one moment. */
export interface LaneSample {
  lane: Lane;
  slot: number;
  asleep: boolean;
  polling: boolean;
  /** Under a scheduler: it has a choice point that can be decided. */
  hasOption: boolean;
  atCheckpoint: boolean;
  activity: number;
  failedPolls: number;
  clockReads: number;
  pollLoop: (typeof POLL_LOOPS)[number];
}

/** The supervisor's view of the lanes, and its control over them. It takes no lock, so no lane can hang it. */
export class Monitor {
  constructor(readonly memory: Memory) {}

  /** Whether every lane is asleep or done. That lasts until the supervisor wakes one. */
  get still(): boolean {
    return Atomics.load(this.memory.control, ACTIVE) === 0;
  }

  sample(): LaneSample[] {
    const { memory } = this;
    const samples: LaneSample[] = [];
    for (let slot = 0, end = memory.slots; slot < end; slot++) {
      if (!memory.isLive(slot)) continue;
      const asleep = isAsleep(memory, slot);
      const held = this.read(slot, AWAITS_RELEASE);
      samples.push({
        lane: memory.laneIn(slot),
        slot,
        asleep,
        polling: this.read(slot, STATE) === POLLING && (!asleep || held === POLL_IS_EMPTY),
        hasOption: held === HAS_OPTION,
        atCheckpoint: this.read(slot, AT_CHECKPOINT) === 1,
        activity: this.read(slot, ACTIVITY),
        failedPolls: this.read(slot, FAILED_POLLS),
        clockReads: this.read(slot, CLOCK_READS),
        pollLoop: POLL_LOOPS[this.read(slot, POLL_LOOP)],
      });
    }
    return samples;
  }

  /** -1 for a lane that is not live. */
  slotOf(lane: Lane): number {
    const { memory } = this;
    if (lane < memory.ranks) return memory.isLive(lane) ? lane : -1;
    for (let slot = memory.ranks; slot < memory.slots; slot++) {
      if (memory.isLive(slot) && memory.laneIn(slot) === lane) return slot;
    }
    return -1;
  }

  /** For a lane whose worker has ended without recording its exit. */
  recordExit(slot: number): void {
    // Waking it first makes it count as active, whatever it was.
    post(this.memory, slot, 0);
    this.write(slot, STATE, DONE);
    markInactive(this.memory);
  }

  points({ slot, lane }: LaneSample): ChoicePoint[] {
    return readPoints(this.memory.pointsOf(slot), lane);
  }

  /** Decides a choice point. */
  order({ lane, kind, key }: ChoicePoint, option: number): void {
    const slot = this.slotOf(lane);
    this.write(slot, ORDER_KEY, key);
    this.write(slot, ORDER_OPTION, option);
    this.write(slot, ORDER_KIND, POINT_KINDS.indexOf(kind) + 1);
    post(this.memory, slot, 0);
  }

  /** The first lane that could not follow its replay. Waiting for a replayed choice counts once the job is stuck. */
  divergedLane(stuck: boolean): Lane | null {
    for (let slot = 0; slot < this.memory.slots; slot++) {
      if (this.read(slot, DIVERGED) || (stuck && this.read(slot, FORCED))) return this.memory.laneIn(slot);
    }
    return null;
  }

  announceInput(): void {
    const at = this.memory.slotAt(0) + INPUT_PIECES;
    Atomics.add(this.memory.control, at, 1);
    Atomics.notify(this.memory.control, at);
  }

  passCheckpoint(slot: number): void {
    this.write(slot, AT_CHECKPOINT, 0);
    Atomics.notify(this.memory.control, this.memory.slotAt(slot) + AT_CHECKPOINT);
  }

  halt(slot: number, wanted: boolean): void {
    this.write(slot, HALT_WANTED, wanted ? 1 : 0);
    interruptSleep(this.memory, slot);
  }

  haltBefore(slot: number, callIndex: number): void {
    this.write(slot, HALT_BEFORE, callIndex + 1);
  }

  haltOnCalls(calls: readonly string[]): void {
    const { control } = this.memory;
    const text = calls.join(" ").slice(0, MAX_HALT_CALLS_LENGTH);
    for (let i = 0; i < text.length; i++) control[HALT_CALLS + 1 + i] = text.charCodeAt(i);
    control[HALT_CALLS] = text.length;
    Atomics.add(control, HALT_CALLS_VERSION, 1);
  }

  /** Makes the lanes unwind at their next call or wait. */
  unwindAll(): void {
    Atomics.store(this.memory.control, JOB_OVER, 1);
    for (const { slot } of this.sample()) this.passCheckpoint(slot);
    notifyAllLanes(this.memory);
  }

  private read(slot: number, word: number): number {
    return Atomics.load(this.memory.control, this.memory.slotAt(slot) + word);
  }

  private write(slot: number, word: number, value: number): void {
    Atomics.store(this.memory.control, this.memory.slotAt(slot) + word, value);
  }
}
