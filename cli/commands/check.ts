import type { Command } from "commander";
import { plural } from "../../runtime/analysis/text";
import type { CheckProgress } from "../../runtime/explore/check";
import type { RunReport } from "../../runtime/launch/run";
import type { RunOptions } from "../../runtime/support/options";
import { statusOf } from "../exit-status";
import { coverageText, findingsText, tally } from "../findings";
import { addProgram, addRunOptions, runOptionsOf } from "../run-options";
import { colorsFor, printJson, printWarning } from "../terminal";
import { withPlan } from "../with-plan";

const PROGRESS_EVERY_MS = 100;
const CLEAR_LINE = "\r\x1b[K";

export function registerCheck(cli: Command): void {
  const command = cli
    .command("check")
    .description("run a program in every way that MPI allows: buffering, matches, polls and more");
  addProgram(addRunOptions(command, ["replay"])).action(check);
}

function check(path: string, args: string[], { json, ...flags }: RunOptions & { json?: boolean }): Promise<void> {
  return withPlan(path, { ...runOptionsOf(flags), args }, {}, async (plan, context) => {
    const { checkProgram } = await import("../../runtime/explore/check");
    const onProgress = process.stderr.isTTY ? progressLine() : undefined;
    const { report, exitCode, sources, advice } = await checkProgram(plan, {
      ...context,
      buffering: flags.buffering,
      onProgress,
    }).finally(() => onProgress && process.stderr.write(CLEAR_LINE));

    report.warnings?.forEach(printWarning);
    if (json) printJson(report);
    else {
      const colors = colorsFor(process.stdout);
      const findings = findingsText(report.findings, sources, colors, path) + coverageText(report, colors);
      process.stdout.write(`${findings}${findings && "\n"}${summary(report, plan.settings.ranks, flags, advice)}\n`);
    }
    process.exitCode = statusOf(report.ok, exitCode);
  });
}

function progressLine(): (progress: CheckProgress) => void {
  let shownAtMs = performance.now();
  return ({ schedules, pending, errors }) => {
    if (performance.now() - shownAtMs < PROGRESS_EVERY_MS) return;
    shownAtMs = performance.now();
    const line = `${plural(schedules, "schedule")} run, ${pending} more known, ${plural(errors, "error")}`;
    process.stderr.write(`${CLEAR_LINE}${line}`);
  };
}

/** One line, the last, says all that was left untried. */
function summary(report: RunReport, ranks: number, { buffering }: RunOptions, advice: string | null): string {
  const modes = buffering ? `buffering ${buffering}` : "with and without buffering";
  const ran = `${tally(report.findings)} in ${plural(report.schedules ?? 0, "schedule")} on ${plural(ranks, "rank")}`;
  const { bounds = [] } = report;
  const sentences = [
    `${ran}, ${modes}.`,
    report.exhaustive
      ? "The search was exhaustive."
      : `The search was NOT exhaustive. Not tried: ${bounds.join("; ")}.`,
    report.unchecked && "Some parts were not checked; see above.",
    advice,
  ];
  return sentences.filter(Boolean).join(" ");
}
