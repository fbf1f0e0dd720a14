// What start.ts and its child process say to each other.
import type { Program } from "../runtime/compiler/program";
import type { Crash, ProcessEnd } from "../runtime/launch/crash/crash-report";
import type { StatusMessage } from "../runtime/launch/crash/status";
import { languageOf } from "../runtime/support/languages";
import type { TestResult } from "../runtime/test-runner/runner";

/** The child's last argument is one of these. */
export const CHILD_FLAG = "--child";
export const AFTER_CRASH_FLAG = "--child-after-crash";

export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** The file that start.ts compiles for its first child, given the command's arguments. It may be the wrong one. */
export function likelyProgram([command, ...words]: readonly string[]): string | undefined {
  const runsOne = command === "run" || command === "check";
  return runsOne ? words.find((word) => languageOf(word) === "typescript") : undefined;
}

/** What has come of that. */
export interface CompiledAhead {
  program: Program | null;
}

/** For a child that takes the place of one that crashed. It is the answer to "ready". */
export interface CrashNotice {
  end: ProcessEnd;
  crashes: Crash[];
  /** The tests that earlier children have finished. */
  testResults: TestResult[];
}

export type FromChild =
  | StatusMessage
  | { type: "test-result"; result: TestResult }
  | { type: "ready" }
  // With `isIdle`, nothing is left to write, not even an uncaught error.
  | { type: "exiting"; code: number; isIdle: boolean };
