import type { Command } from "commander";
import { OPTION_NAMES, type OptionName, type RunOptions } from "../../runtime/support/options";
import { addRunOptions, runOptionsOf } from "../run-options";

/** The batch script decides the rest. */
const BUILT_IN: readonly OptionName[] = ["buffering", "eagerLimit"];

export function registerBuild(cli: Command): void {
  const command = cli
    .command("build")
    .description("bundle a program for a batch job, to be started as `srun node FILE`")
    .argument("<program>", "a TypeScript or JavaScript file")
    .requiredOption("--out <file>", "where to write the bundle");
  const others = OPTION_NAMES.filter((name) => !BUILT_IN.includes(name));
  addRunOptions(command, others).action(build);
}

async function build(path: string, { out, ...flags }: RunOptions & { out: string }): Promise<void> {
  const { buildBundle } = await import("../../runtime/launch/native/build");
  await buildBundle(path, runOptionsOf(flags), out);
  process.stdout.write(`Wrote ${out}. Start it with \`srun node ${out}\` or \`mpiexec -n 4 node ${out}\`.\n`);
}
