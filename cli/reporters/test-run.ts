import { plural } from "../../runtime/analysis/text";
import type { TestCase } from "../../runtime/test-runner/discover";
import type { TestResult } from "../../runtime/test-runner/runner";
import { shortPath } from "../terminal";

export interface TestRun {
  results: readonly TestResult[];
  /** Tests that an interruption left without a result. */
  skipped: number;
  durationMs: number;
}

export function nameOf({ file, ranks }: TestCase): string {
  return ranks === undefined ? shortPath(file) : `${shortPath(file)} (${plural(ranks, "rank")})`;
}

export function countOf({ results }: TestRun, status: TestResult["status"]): number {
  return results.filter((result) => result.status === status).length;
}
