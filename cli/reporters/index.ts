import { createColors } from "picocolors";
import { omitUnknownPlaces } from "../../runtime/analysis/report";
import { junitReport } from "./junit";
import { countOf, nameOf, type TestRun } from "./test-run";
import { resultText, summaryText } from "./text";

export { resultText, summaryText };

export const REPORTERS = { text: textReport, json: jsonReport, junit: junitReport };

function textReport(run: TestRun): string {
  const plain = createColors(false);
  return run.results.map((result) => resultText(result, plain)).join("") + summaryText(run, plain);
}

function jsonReport(run: TestRun): string {
  const [passed, failed, errors] = (["passed", "failed", "error"] as const).map((status) => countOf(run, status));
  const tests = run.results.map(({ test, sources: _, ...result }) => ({
    name: nameOf(test),
    file: test.file,
    ranks: test.ranks,
    ...result,
  }));
  return `${JSON.stringify({ ok: failed + errors + run.skipped === 0, passed, failed, errors, tests }, omitUnknownPlaces, 2)}\n`;
}
