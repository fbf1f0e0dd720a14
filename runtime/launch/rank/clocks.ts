// Makes what a program reads from clocks and from Math.random repeatable.
import type { TapePlayer } from "../../trace/choices";
import type { Lane } from "../../trace/lane";
import type { Recorder } from "../../trace/recorder";

const TrueDate = Date;
const trueDateNow = Date.now;
const truePerformanceNow = performance.now.bind(performance);
const trueRandom = Math.random;

/** After this many readings with no call between them, a clock moves in steps, so that a busy wait folds. */
const FINE_READINGS = 4096;
const COARSE_STEP_MS = 0.05;

let advancedMs = 0;

/** The present run's. The globals are the same functions in every run, since V8 is slow to take new ones. */
let current: { recorded(value: number): number; nowMs(): number; random(): number };

const dateNow = (): number => current.recorded(trueDateNow() + Math.floor(advancedMs));
const dateMs = (): number => -current.recorded(-trueDateNow() - Math.floor(advancedMs));
const performanceNow = (): number => current.nowMs();
const random = (): number => current.random();
const RecordedDate = new Proxy(TrueDate, {
  apply: () => String(new TrueDate(dateMs())),
  construct: (_, args, newTarget) => Reflect.construct(TrueDate, args.length > 0 ? args : [dateMs()], newTarget),
});

/** Moves this thread's clocks forward for the rest of the run. */
export function advanceClocks(ms: number): void {
  advancedMs += ms;
}

export interface ClockOptions {
  lane: Lane;
  seed: number;
  recorder: Recorder;
  tape: TapePlayer | null;
  onRead(): void;
}

/** Replaces Date, performance.now and Math.random for one run, and returns MPI_Wtime. */
export function installClocks({ lane, seed, recorder, tape, onRead }: ClockOptions): () => number {
  advancedMs = 0;
  let upcoming = tape?.next();
  // The readings of `new Date()` are negative on the tape. Tapes of the first release have none, and must not lose
  // another clock's reading to one.
  const recorded = (value: number): number => {
    if (recorder.muted) return value;
    let result = value;
    if (upcoming !== undefined && upcoming < 0 === value < 0) [result, upcoming] = [upcoming, tape?.next()];
    recorder.tape("clock", result);
    onRead();
    return result;
  };

  let [calls, readings, latestMs] = [0, 0, 0];
  const nowMs = (): number => {
    const now = truePerformanceNow() + advancedMs;
    readings = recorder.calls === calls ? readings + 1 : 0;
    calls = recorder.calls;
    if (readings < FINE_READINGS || now - latestMs >= COARSE_STEP_MS) latestMs = now;
    return recorded(latestMs);
  };

  let seeded: (() => number) | undefined;
  const nextRandom = (): number => {
    seeded ??= seededRandom(seed, lane);
    return recorder.muted ? trueRandom() : seeded();
  };
  current = { recorded, nowMs, random: nextRandom };
  TrueDate.now = dateNow;
  globalThis.Date = RecordedDate;
  TrueDate.prototype.constructor = RecordedDate;
  performance.now = performanceNow;
  Math.random = random;
  return () => nowMs() / 1000;
}

/** The small fast counting generator (sfc32), giving 53 bits at a time. Replays of saved runs depend on it. */
export function seededRandom(seed: number, lane: Lane): () => number {
  const state = Int32Array.of(0x9e3779b9, seed, lane, 1);
  const next = (): number => {
    const b = state[1];
    const c = state[2];
    const result = (state[0] + b + state[3]++) | 0;
    state[0] = b ^ (b >>> 9);
    state[1] = c + (c << 3);
    state[2] = ((c << 21) | (c >>> 11)) + result;
    return result;
  };
  for (let i = 0; i < 16; i++) next();
  return () => ((next() >>> 5) * 2 ** 26 + (next() >>> 6)) / 2 ** 53;
}
