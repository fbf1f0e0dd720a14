import type { Command } from "commander";
import { freshSeed } from "../../runtime/launch/plan";
import type { RunOptions } from "../../runtime/support/options";
import { statusOf } from "../exit-status";
import { coverageText, findingsText } from "../findings";
import { LiveOutput } from "../live-output";
import { RawOutput } from "../raw-output";
import { addProgram, addRunOptions, runOptionsOf } from "../run-options";
import { colorsFor, outputFull, printJson, printWarning } from "../terminal";
import { withPlan } from "../with-plan";

interface RunFlags extends RunOptions {
  json?: boolean;
  prefix: boolean;
}

export function registerRun(cli: Command): void {
  const command = cli.command("run").description("run a program once, traced and checked");
  addProgram(addRunOptions(command, ["maxSchedules"]))
    .option("--no-prefix", "pass the ranks' output through unchanged, without [rank] before each line")
    .action(run);
}

function run(path: string, args: string[], { json, prefix, ...flags }: RunFlags): Promise<void> {
  return withPlan(path, { ...runOptionsOf(flags), args }, { seed: freshSeed() }, async (plan, context) => {
    const { runProgram } = await import("../../runtime/launch/run");
    if (context.input) context.input.remembers = false;
    const live = prefix ? new LiveOutput() : new RawOutput();
    const { report, exitCode, sources, rankPositions } = await runProgram(plan, {
      ...context,
      discardOutput: !json,
      skipsCalls: true,
      outputFull,
      onEvent: json ? undefined : (event) => live.apply(event),
    }).finally(() => live.end());

    report.warnings?.slice(plan.warnings.length).forEach(printWarning);
    if (json) printJson(report);
    else {
      const colors = colorsFor(process.stderr);
      const parts = [findingsText(report.findings, sources, colors), coverageText(report, colors)];
      for (const part of parts) if (part !== "") process.stderr.write(`\n${part}`);
    }
    if (rankPositions && !json) process.stderr.write(`\n${rankPositions.join("\n")}\n`);
    process.exitCode = statusOf(report.ok, exitCode);
  });
}
