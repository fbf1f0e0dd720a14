// Runs programs as their headers say, and judges them.
import { writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import type { ProgramHeader } from "../compiler/header";
import { checkProgram } from "../explore/check";
import { RankPool } from "../launch/embedded/pool";
import { planProgram } from "../launch/plan";
import { type RunReport, runProgram } from "../launch/run";
import { LaunchError } from "../support/launch-error";
import type { RunOptions } from "../support/options";
import { listOf } from "../support/wording";
import { DEFAULT_SETTINGS } from "../trace/header";
import type { TestCase } from "./discover";
import { expectedPathOf, outputText, readExpected } from "./expected";

/** So that one endless loop cannot hold up a whole suite. A header or an option may give another. */
const DEFAULT_TIMEOUT_SECONDS = 60;

export interface TestResult {
  test: TestCase;
  /** "error": it could not be run, for a bad header or a compile error, say. */
  status: "passed" | "failed" | "error";
  /** Why it did not pass. */
  message?: string;
  durationMs: number;
  report?: RunReport;
  /** The text of the files that the report's findings name. */
  sources: Record<string, string>;
  /** Set when the output differs from the .expected file. */
  difference?: { file: string; expected: string; actual: string };
  /** The .expected file that was written. */
  updated?: string;
}

export interface TestRunOptions {
  /** These override the headers. */
  options?: RunOptions;
  /** The launcher for programs that need an installed MPI, where neither the options nor the header name one. */
  mpiexec?: string;
  /** Writes .expected files instead of comparing with them. */
  update?: boolean;
  /** How many tests run at once. Default: one for each core. */
  jobs?: number;
  /** Stops the run. Tests that it cuts short have no result. */
  signal?: AbortSignal;
  onStart?(test: TestCase): void;
  onResult?(result: TestResult): void;
}

type Judgement = Omit<TestResult, "test" | "durationMs">;

/** The results are in the order of the tests. */
export async function runTests(tests: readonly TestCase[], how: TestRunOptions = {}): Promise<TestResult[]> {
  const { jobs = availableParallelism(), signal } = how;
  const pool = new RankPool();
  const results: TestResult[] = [];
  const queue = tests.entries();
  const work = async (): Promise<void> => {
    for (const [index, test] of queue) {
      if (signal?.aborted) return;
      how.onStart?.(test);
      const startMs = performance.now();
      const verdict = await judge(test, pool, how).catch((error: unknown): Judgement => {
        const message = error instanceof LaunchError ? error.message : String((error as Error).stack ?? error);
        return { status: "error", message, sources: {} };
      });
      if (signal?.aborted) return;
      results[index] = { test, ...verdict, durationMs: Math.round(performance.now() - startMs) };
      how.onResult?.(results[index]);
    }
  };
  try {
    await Promise.all(Array.from({ length: Math.min(jobs, tests.length) }, work));
  } finally {
    await pool.close();
  }
  return results.filter(Boolean);
}

async function judge({ file, ranks }: TestCase, pool: RankPool, how: TestRunOptions): Promise<Judgement> {
  const plan = await planProgram(file, { ...how.options, ranks }, { pool, mpiexec: how.mpiexec });
  const { header, options, settings } = plan;
  options.timeout ??= DEFAULT_TIMEOUT_SECONDS;
  const isFirstCount = settings.ranks === (header?.ranks[0] ?? DEFAULT_SETTINGS.ranks);
  // The counts run side by side, and would write over each other.
  if (!isFirstCount) options.trace = undefined;
  const context = { pool, signal: how.signal, buffering: options.buffering };
  const { report, sources } = await (header?.mode === "check" ? checkProgram : runProgram)(plan, context);

  const message = unmetExpectation(report, header?.expect ?? []);
  if (message) return { status: "failed", message, report, sources };
  const passed: Judgement = { status: "passed", report, sources };
  if (!isFirstCount || how.signal?.aborted) return passed;

  const expectedFile = expectedPathOf(file);
  const [expected, actual] = [readExpected(expectedFile), outputText(report.ranks)];
  if (expected === actual) return passed;
  // What a faulty program prints before it stops is seldom worth keeping.
  if (how.update && (expected !== null || (actual !== "" && report.ok))) {
    try {
      writeFileSync(expectedFile, actual);
    } catch (error) {
      throw new LaunchError(`cannot write ${expectedFile}: ${(error as Error).message}`);
    }
    return { ...passed, updated: expectedFile };
  }
  if (expected === null) return passed;
  const difference = { file: expectedFile, expected, actual };
  return { ...passed, status: "failed", message: "the output differs from the .expected file", difference };
}

export function unmetExpectation({ findings }: RunReport, expect: ProgramHeader["expect"]): string | null {
  const errors = [...new Set(findings.filter(({ severity }) => severity === "error").map(({ rule }) => rule))];
  const found = errors.length > 0 ? listOf(errors, "and") : "no error";
  if (expect.length === 0) return errors.length > 0 ? `expected no error, and found ${found}` : null;
  return findings.some(({ rule }) => expect.includes(rule))
    ? null
    : `expected ${listOf(expect, "or")}, and found ${found}`;
}
