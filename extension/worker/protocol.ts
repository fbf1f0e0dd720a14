// Between the extension and the child process in which it runs tests and checks. One process does one task.
import type { CompileProblem } from "../../runtime/compiler/compile-error";
import type { CheckProgress } from "../../runtime/explore/check";
import type { RunResult } from "../../runtime/launch/run";
import type { RunOptions } from "../../runtime/support/options";
import type { TestCase } from "../../runtime/test-runner/discover";
import type { TestResult } from "../../runtime/test-runner/runner";

export type WorkerTask =
  | { kind: "test"; tests: TestCase[] }
  | { kind: "check"; program: string; options: RunOptions }
  | { kind: "analyze"; trace: string };

export type ToWorker = WorkerTask | { kind: "stop" };

export type Outcome = Pick<RunResult, "report" | "sources">;

export type WorkerEvent =
  | { kind: "testStarted"; test: TestCase }
  | { kind: "testEnded"; result: TestResult }
  | { kind: "progress"; progress: CheckProgress }
  | { kind: "compileError"; problems: readonly CompileProblem[] }
  | { kind: "result"; result: Outcome };

export type FromWorker = WorkerEvent | { kind: "end"; error?: string };
