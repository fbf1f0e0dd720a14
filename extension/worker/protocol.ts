// Between the extension and the child process in which it runs tests and checks. One process does one task.
import type { CompileProblem } from "../../runtime/compiler/compile-error";
import type { CheckProgress } from "../../runtime/explore/check";
import type { Crash } from "../../runtime/launch/crash/crash-report";
import type { RunResult } from "../../runtime/launch/run";
import type { RunOptions } from "../../runtime/support/options";
import type { TestCase } from "../../runtime/test-runner/discover";
import type { TestResult } from "../../runtime/test-runner/runner";

export type WorkerTask =
  /** `crashes` are those of the process that tried these tests before. */
  | { kind: "test"; tests: TestCase[]; crashes: Crash[]; mpiexec?: string }
  | { kind: "check"; program: string; options: RunOptions; mpiexec?: string }
  | { kind: "analyze"; trace: string };

export type ToWorker = WorkerTask | { kind: "stop" };

export type Outcome = Pick<RunResult, "report" | "sources"> & { advice?: string | null };

export type WorkerEvent =
  | { kind: "testStarted"; test: TestCase }
  | { kind: "testEnded"; result: TestResult }
  | { kind: "progress"; progress: CheckProgress }
  | { kind: "compileError"; problems: readonly CompileProblem[] }
  | { kind: "result"; result: Outcome };

export type FromWorker = WorkerEvent | { kind: "end"; error?: string };
