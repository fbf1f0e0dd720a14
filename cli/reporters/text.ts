import { structuredPatch } from "diff";
import { plural } from "../../runtime/analysis/text";
import type { TestResult } from "../../runtime/test-runner/runner";
import { findingsText } from "../findings";
import { type Colors, shortPath } from "../terminal";
import { countOf, nameOf, type TestRun } from "./test-run";

const MAX_DIFF_LINES = 200;
/** Finding the shortest difference takes time in the square of its length. */
const MAX_EDITS = 2000;

export function resultText({ test, status, durationMs, report, updated }: TestResult, colors: Colors): string {
  const mark = { passed: colors.green("pass "), failed: colors.red("FAIL "), error: colors.red("ERROR") }[status];
  const remarks = [`${durationMs} ms`];
  if (report?.schedules !== undefined) remarks.push(plural(report.schedules, "schedule"));
  if (report?.exhaustive === false) remarks.push("not exhaustive");
  if (updated) remarks.push(`wrote ${shortPath(updated)}`);
  return `${mark} ${nameOf(test)}  ${colors.dim(remarks.join(", "))}\n`;
}

export function summaryText(run: TestRun, colors: Colors): string {
  const failures = run.results
    .filter(({ status }) => status !== "passed")
    .map((result) => `\n${colors.bold(nameOf(result.test))}: ${result.message}\n${detailText(result, colors)}`);
  const counts = [
    [countOf(run, "failed"), "failed"],
    [countOf(run, "error"), "could not be run"],
    [run.skipped, "not finished"],
  ].flatMap(([count, what]) => (count === 0 ? [] : [colors.red(`${count} ${what}`)]));
  const passed = colors.green(`${countOf(run, "passed")} passed`);
  return `${failures.join("")}\n${[...counts, passed].join(", ")} in ${(run.durationMs / 1000).toFixed(1)} s\n`;
}

/** The findings, or the difference, behind a failure. */
export function detailText({ test, report, sources, difference }: TestResult, colors: Colors): string {
  if (!difference) return findingsText(report?.findings ?? [], sources, colors, shortPath(test.file));
  const { file, expected, actual } = difference;
  const patch = structuredPatch("", "", expected, actual, "", "", { context: 2, maxEditLength: MAX_EDITS });
  const lines = patch?.hunks.flatMap(({ oldStart, lines: changes }) => [`@@ line ${oldStart}`, ...changes]) ?? [
    `more than ${MAX_EDITS} lines differ`,
  ];
  const more = lines.length > MAX_DIFF_LINES ? [`and ${lines.length - MAX_DIFF_LINES} more lines`] : [];
  const paint = (line: string): string =>
    line.startsWith("-") ? colors.red(line) : line.startsWith("+") ? colors.green(line) : line;
  const shown = [`--- ${shortPath(file)}`, "+++ output", ...lines.slice(0, MAX_DIFF_LINES), ...more];
  return shown.map((line) => `  ${paint(line)}\n`).join("");
}
