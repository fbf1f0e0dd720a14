import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, join } from "node:path";
import type { Command } from "commander";
import { RankPool } from "../runtime/launch/embedded/pool";
import { Input } from "../runtime/launch/input";
import { allowPostponing } from "../runtime/launch/optimizer";
import { type AnyPlan, isTracedProgram, planProgram } from "../runtime/launch/plan";
import type { RunContext } from "../runtime/launch/run";
import { keepBytecode } from "../runtime/launch/starter";
import { languageOf } from "../runtime/support/languages";
import { LaunchError } from "../runtime/support/launch-error";
import { OPTION_NAMES, type OptionName, type RunOptions } from "../runtime/support/options";
import type { RunSettings } from "../runtime/trace/header";
import { compiledAhead, isChild } from "./parent";
import { addRunOptions, runOptionsOf } from "./run-options";
import { isInBackground, printWarning, stopSignal } from "./terminal";

const SHOWN_OPTIONS: readonly OptionName[] = ["ranks", "buffering", "mpiexec", "flags", "timeout"];

function onCompile(library: string): void {
  if (process.stderr.isTTY) process.stderr.write(`Compiling the tracer for ${library}. This happens once.\n`);
}

/** Gives a program this process's input and signals, and leaves nothing open afterwards. */
export async function withPlan<T>(
  path: string,
  options: RunOptions,
  defaults: Partial<RunSettings>,
  use: (plan: AnyPlan, context: RunContext) => Promise<T>,
): Promise<T> {
  allowPostponing();
  const signal = stopSignal();
  const pool = new RankPool();
  let stdin: NodeJS.ReadStream | undefined;
  const input = Input.fromStream(() => {
    stdin = process.stdin;
    return stdin;
  }, 0);
  input.mayReadAhead = () => !isInBackground();
  try {
    const plan = await planProgram(path, options, { pool, defaults, onCompile, compiledAhead });
    plan.warnings.forEach(printWarning);
    process.prependOnceListener("exit", () => keepBytecode([`${process.argv[2]} ${languageOf(path)}`]));
    return await use(plan, { pool, input, signal, onWarning: printWarning });
  } finally {
    stdin?.destroy();
    // A child ends with its one plan, and its parent has the quicker way.
    if (isChild) pool.abandon();
    else await pool.close();
  }
}

/** Lets a command that reads a trace take a program instead, which is run once for its trace. */
export function acceptProgram(command: Command): void {
  command.registeredArguments[0].description += ", or a program to run first, with its arguments after --";
  command.allowExcessArguments();
  addRunOptions(
    command,
    OPTION_NAMES.filter((name) => !SHOWN_OPTIONS.includes(name)),
  );
  command.hook("preAction", async () => {
    const [path, ...args] = command.args;
    const options = runOptionsOf(command.opts());
    // Opening a trace never runs it, whatever the file holds.
    if (!/\.(mpitrace|calls)$/i.test(path) && (languageOf(path) !== null || isTracedProgram(path))) {
      command.processedArgs[0] = await traceOf(path, { ...options, args });
    } else if (args.length > 0 || Object.values(options).some((value) => value !== undefined)) {
      throw new LaunchError(`arguments and the options of a run are for a program, and ${path} is none`);
    }
  });
}

async function traceOf(path: string, options: RunOptions): Promise<string> {
  const folder = mkdtempSync(join(tmpdir(), "rankscope-"));
  process.on("exit", () => rmSync(folder, { recursive: true, force: true }));
  const trace = options.trace ?? join(folder, `${basename(path)}.mpitrace`);
  const { runProgram } = await import("../runtime/launch/run");
  await withPlan(path, { ...options, trace }, {}, (plan, context) =>
    runProgram(plan, { ...context, discardOutput: true }),
  );
  return trace;
}
