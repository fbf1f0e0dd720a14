// Goes on with a run of tests after a program has taken down the process that ran it.
import { realpathSync } from "node:fs";
import { readHeader } from "../compiler/header";
import { type Crash, sourcesOf } from "../launch/crash/crash-report";
import type { TestCase } from "./discover";
import { runTests, type TestResult, type TestRunOptions, unmetExpectation } from "./runner";

/** Returns the results of all tests, those from before the crash too. */
export async function resumeTests(
  tests: readonly TestCase[],
  how: TestRunOptions,
  { crashes, testResults }: { crashes: readonly Crash[]; testResults: readonly TestResult[] },
): Promise<TestResult[]> {
  const results = new Map(testResults.map((result) => [keyOf(result.test), result]));
  const unfinished = (): TestCase[] => tests.filter((test) => !results.has(keyOf(test)));
  // Where several programs ran at once, the tests now run one at a time, so that the next crash shows which it was.
  const [crash] = crashes.length === 1 ? crashes : [];
  const crashed = crash && unfinished().find(({ file }) => realpathSync.native(file) === crash.program);
  if (crashed) {
    const result = resultOf(crashed, crash);
    results.set(keyOf(crashed), result);
    how.onResult?.(result);
  }
  for (const result of await runTests(unfinished(), { ...how, jobs: 1 })) results.set(keyOf(result.test), result);
  return tests.flatMap((test) => results.get(keyOf(test)) ?? []);
}

function keyOf({ file, ranks }: TestCase): string {
  return `${ranks} ${file}`;
}

function resultOf(test: TestCase, { finding, ranks }: Crash): TestResult {
  const report = { ok: false, ranks, findings: [finding], complete: false };
  const message = unmetExpectation(report, readHeader(test.file)?.expect ?? []) ?? undefined;
  return { test, status: message ? "failed" : "passed", message, durationMs: 0, report, sources: sourcesOf(finding) };
}
