// Makes what a program reads from clocks and from Math.random repeatable.
import type { TapePlayer } from "../../trace/choices";
import type { Lane } from "../../trace/lane";
import type { Recorder } from "../../trace/recorder";

const trueDateNow = Date.now;
const truePerformanceNow = performance.now.bind(performance);
const trueRandom = Math.random;

/** After this many readings with no call between them, a clock moves in steps, so that a busy wait folds. */
const FINE_READINGS = 4096;
const COARSE_STEP_MS = 0.05;

export interface ClockOptions {
  lane: Lane;
  seed: number;
  recorder: Recorder;
  tape: TapePlayer | null;
  onRead(): void;
}

/** Replaces Date.now, performance.now and Math.random for one run, and returns MPI_Wtime. */
export function installClocks({ lane, seed, recorder, tape, onRead }: ClockOptions): () => number {
  const recorded = (value: number): number => {
    if (recorder.muted) return value;
    const result = tape?.next() ?? value;
    recorder.tape("clock", result);
    onRead();
    return result;
  };

  let [calls, readings, latestMs] = [0, 0, 0];
  const nowMs = (): number => {
    const now = truePerformanceNow();
    readings = recorder.calls === calls ? readings + 1 : 0;
    calls = recorder.calls;
    if (readings < FINE_READINGS || now - latestMs >= COARSE_STEP_MS) latestMs = now;
    return recorded(latestMs);
  };

  const random = seededRandom(seed, lane);
  Date.now = () => recorded(trueDateNow());
  performance.now = nowMs;
  Math.random = () => (recorder.muted ? trueRandom() : random());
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
