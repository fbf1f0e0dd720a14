// Between the extension and the child process in which it runs tests and checks. One process does one order.
import type { CheckProgress } from "../../runtime/explore/check";
import type { RunResult } from "../../runtime/launch/run";
import type { RunOptions } from "../../runtime/support/options";
import type { TestCase } from "../../runtime/test-runner/discover";
import type { TestResult } from "../../runtime/test-runner/runner";

export type Order =
  | { kind: "test"; tests: TestCase[] }
  | { kind: "check"; program: string; options: RunOptions }
  | { kind: "analyze"; trace: string };

export type ToWorker = Order | { kind: "stop" };

export type Outcome = Pick<RunResult, "report" | "sources">;

export type News =
  | { kind: "testStarted"; test: TestCase }
  | { kind: "testEnded"; result: TestResult }
  | { kind: "progress"; progress: CheckProgress }
  | { kind: "result"; result: Outcome };

export type FromWorker = News | { kind: "end"; error?: string };
