import type { Command } from "commander";
import { statusOf } from "../exit-status";
import { coverageText, findingsText, painterOf, tally } from "../findings";
import { colorsFor, printJson, printWarning } from "../terminal";

export function registerAnalyze(cli: Command): void {
  cli
    .command("analyze")
    .description("print the findings and statistics of a saved trace")
    .argument("<trace>", "a .mpitrace file, or a cluster job's folder")
    .option("--json", "print one report, and nothing else, on standard output")
    .action(analyze);
}

async function analyze(path: string, { json }: { json?: boolean }): Promise<void> {
  const { analyzeTrace } = await import("../../runtime/launch/analyze");
  const { formatStatistics } = await import("../../runtime/analysis/statistics/format-statistics");
  const { report, exitCode, sources } = analyzeTrace(path);
  report.warnings?.forEach(printWarning);
  if (json) printJson(report);
  else {
    const colors = colorsFor(process.stdout);
    const parts = [
      `${formatStatistics(report.statistics, painterOf(colors))}\n`,
      findingsText(report.findings, sources, colors),
      `${coverageText(report, colors)}${tally(report.findings)}${report.complete ? "" : " in what could be checked; the analysis is incomplete"}.\n`,
    ];
    process.stdout.write(parts.filter((part) => part !== "").join("\n"));
  }
  process.exitCode = statusOf(report.ok, exitCode);
}
