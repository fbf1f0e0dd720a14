import type { Command } from "commander";
import { freshSeed } from "../../runtime/launch/plan";
import type { RunOptions } from "../../runtime/support/options";
import { statusOf } from "../exit-status";
import { findingsText } from "../findings";
import { LiveOutput } from "../live-output";
import { addProgram, addRunOptions, runOptionsOf } from "../run-options";
import { colorsFor, printJson, printWarning } from "../terminal";
import { withPlan } from "../with-plan";

export function registerRun(cli: Command): void {
  const command = cli.command("run").description("run a program once, traced and checked");
  addProgram(addRunOptions(command, ["maxSchedules"])).action(run);
}

function run(path: string, args: string[], { json, ...flags }: RunOptions & { json?: boolean }): Promise<void> {
  return withPlan(path, { ...runOptionsOf(flags), args }, { seed: freshSeed() }, async (plan, context) => {
    const { runProgram } = await import("../../runtime/launch/run");
    const live = new LiveOutput();
    const { report, exitCode, sources, rankPositions } = await runProgram(plan, {
      ...context,
      discardOutput: !json,
      skipsCalls: true,
      onEvent: json ? undefined : (event) => live.apply(event),
    }).finally(() => live.end());

    report.warnings?.slice(plan.warnings.length).forEach(printWarning);
    if (json) printJson(report);
    else if (report.findings.length > 0) {
      process.stderr.write(`\n${findingsText(report.findings, sources, colorsFor(process.stderr))}`);
    }
    if (rankPositions && !json) process.stderr.write(`\n${rankPositions.join("\n")}\n`);
    process.exitCode = statusOf(report.ok, exitCode);
  });
}
