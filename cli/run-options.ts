// The flags that `run`, `check` and `test` share.
import { type Command, Option } from "commander";
import { OPTION_NAMES, type OptionName, parseOption, type RunOptions } from "../runtime/support/options";
import { CID_ALGORITHMS, CID_STORES, DEFAULT_SETTINGS } from "../runtime/trace/header";

const FLAGS: Record<OptionName, [flags: string, help: string]> = {
  ranks: ["-n, --ranks <count>", "how many ranks, also as -np (default: the header's first count, else 4)"],
  buffering: ["--buffering <mode>", "eager: small sends are buffered; none: sends and collectives synchronise"],
  eagerLimit: [
    "--eager-limit <bytes>",
    `the largest message that is buffered (default: ${DEFAULT_SETTINGS.eagerLimit})`,
  ],
  timeout: ["--timeout <seconds>", "end a run that takes longer, and say where each rank was"],
  trace: ["--trace <file>", "save the trace"],
  replay: ["--replay <token|file>", "repeat the choices of a finding's token or of a saved trace"],
  seed: ["--seed <number>", "decide what Math.random returns"],
  maxSchedules: [
    "--max-schedules <count>",
    "stop a check after this many schedules (default: about 20 s of work; 24 on an installed MPI)",
  ],
  engine: ["--engine <name>", "embedded, or mpi for the processes of an installed MPI"],
  mpiexec: ["--mpiexec <command>", "how to start those processes; implies --engine mpi"],
  flags: ["--flags <text>", 'more arguments for the C, C++ or Fortran compiler: "-O2 -lfftw3 util.c"'],
  cid: ["--cid <name>", `how context ids are agreed: ${CID_ALGORITHMS.join(", ")}`],
  cidStore: ["--cid-store <name>", `how they are stored: ${CID_STORES.join(", ")}`],
  fail: ["--fail <rank@call>", "kill a rank as it enters its call-th communicating call; may be repeated"],
};

/** `hidden` flags are still understood, so that using one gets a better answer than "unknown option". */
export function addRunOptions(command: Command, hidden: readonly OptionName[]): Command {
  for (const name of Object.keys(FLAGS) as OptionName[]) {
    const option = new Option(...FLAGS[name]).hideHelp(hidden.includes(name));
    option.argParser((text, earlier: unknown) => {
      const whole = name === "fail" && earlier ? `${earlier},${text}` : text;
      return parseOption(name, whole, option.short ?? option.long);
    });
    command.addOption(option);
  }
  return command;
}

/** For `run` and `check`: whatever follows the program belongs to it. */
export function addProgram(command: Command): Command {
  return command
    .option("--json", "print one report, and nothing else, on standard output")
    .argument("<program>", "a TypeScript, JavaScript, C, C++, Fortran or Python file, or an executable")
    .argument("[args...]", "the program's arguments")
    .passThroughOptions();
}

export function runOptionsOf(flags: RunOptions): RunOptions {
  return Object.fromEntries(OPTION_NAMES.map((name) => [name, flags[name]]));
}

/** Turns mpiexec's `-np` into `-n`, which is all that a parser of single-letter flags can take. */
export function respellRanks(cli: Command, [name, ...rest]: string[]): string[] {
  const options = cli.commands.find((command) => command.name() === name)?.options ?? [];
  for (let at = 0; at < rest.length; at++) {
    if (rest[at] === "--" || (!rest[at].startsWith("-") && (name === "run" || name === "check"))) break;
    rest[at] = rest[at].replace(/^-np?(=|$)/, "--ranks$1").replace(/^-np(?=\d)/, "-n");
    if (options.find(({ short, long }) => rest[at] === short || rest[at] === long)?.required) at++;
  }
  return name === undefined ? [] : [name, ...rest];
}
