import type { Choices } from "../trace/choices";
import type { RunSettings } from "../trace/header";

/** What it takes to repeat a run. */
export interface Recording {
  digest: string;
  settings: RunSettings;
  choices: Choices;
  /** What rank 0 read. A token does not hold it. */
  input?: Uint8Array;
  /** The run hangs, and `check` has seen that the same matches do not hang with buffering. */
  finishesBuffered?: boolean;
}

/** For a program or settings that have changed since: what `check` concluded about the run no longer holds. */
export function forgetVerdicts(recording: Recording): void {
  recording.finishesBuffered = false;
  for (const own of recording.choices.values()) delete own.poison;
}
