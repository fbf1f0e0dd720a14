import { Command, CommanderError } from "commander";
import { version } from "../package.json";
import { LaunchError } from "../runtime/support/launch-error";
import { TraceError } from "../runtime/trace/records";
import { registerAnalyze } from "./commands/analyze";
import { registerBuild } from "./commands/build";
import { registerCheck } from "./commands/check";
import { registerDap } from "./commands/dap";
import { registerExport } from "./commands/export";
import { registerRun } from "./commands/run";
import { registerTest } from "./commands/test";
import { registerTracer } from "./commands/tracer";
import { registerView } from "./commands/view";
import { BAD_USAGE } from "./exit-status";
import { connectToParent, reportCrash, takeCrashNotice } from "./parent";
import { respellRanks } from "./run-options";
import { printError, watchOutput } from "./terminal";
import { acceptProgram } from "./with-plan";

// A command's file holds its options, and loads what does the work only when the command is chosen.
const COMMANDS = [
  registerRun,
  registerCheck,
  registerTest,
  registerAnalyze,
  registerView,
  registerExport,
  registerBuild,
  registerTracer,
  registerDap,
];

const READ_TRACES = ["analyze", "view", "export"];

async function main(): Promise<void> {
  watchOutput();
  await connectToParent();
  const cli = new Command("rankscope")
    .description("Run, check and debug MPI programs written in TypeScript, C, C++, Fortran or Python.")
    .version(version)
    .enablePositionalOptions()
    .exitOverride();
  for (const register of COMMANDS) register(cli);
  for (const command of cli.commands) if (READ_TRACES.includes(command.name())) acceptProgram(command);
  cli.hook("preAction", (_, command) => {
    // `test` goes on with the tests that are left.
    const notice = command.name() === "test" ? null : takeCrashNotice();
    if (notice) command.action(() => reportCrash(notice, command.name(), command.opts().json));
  });
  try {
    await cli.parseAsync(respellRanks(cli, process.argv.slice(2)), { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? 0 : BAD_USAGE;
      return;
    }
    const forUser = error instanceof LaunchError || error instanceof TraceError;
    printError(forUser ? error.message : `Rankscope itself has failed: ${(error as Error).stack ?? error}`);
    process.exitCode = BAD_USAGE;
  }
}

void main();
