// What start.ts and its child process say to each other.
import type { Crash, ProcessEnd } from "../runtime/launch/crash/crash-report";
import type { StatusMessage } from "../runtime/launch/crash/status";
import type { TestResult } from "../runtime/test-runner/runner";

/** The child's last argument is one of these. */
export const CHILD_FLAG = "--child";
export const AFTER_CRASH_FLAG = "--child-after-crash";

export const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** For a child that takes the place of one that crashed. It is the answer to "ready". */
export interface CrashNotice {
  end: ProcessEnd;
  crashes: Crash[];
  /** The tests that earlier children have finished. */
  testResults: TestResult[];
}

export type FromChild = StatusMessage | { type: "test-result"; result: TestResult } | { type: "ready" | "exiting" };
