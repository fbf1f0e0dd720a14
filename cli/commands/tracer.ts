import { copyFileSync } from "node:fs";
import { resolve } from "node:path";
import type { Command } from "commander";
import { languageOf } from "../../runtime/support/languages";
import { LaunchError } from "../../runtime/support/launch-error";
import { printWarning } from "../terminal";

export function registerTracer(cli: Command): void {
  cli
    .command("tracer")
    .description("print the path of the library to preload in a batch job of a C, C++, Fortran or Python program")
    .argument("[program]", "the executable or script, which decides the MPI library")
    .option("--mpiexec <command>", "the launcher of that MPI, where no program is given")
    .option("--out <file>", "copy the library there, for hosts that do not see your cache")
    .action(printTracer);
}

async function printTracer(
  path: string | undefined,
  { mpiexec, out }: { mpiexec?: string; out?: string },
): Promise<void> {
  const { findInstallation } = await import("../../runtime/compiler/native/installation");
  const { prepareProgram, refuseOtherSystems } = await import("../../runtime/compiler/native/prepare");
  const { tracerFor } = await import("../../runtime/tracer/build");
  const { env } = process;
  refuseOtherSystems();
  if (path !== undefined && languageOf(path) === "typescript") {
    throw new LaunchError("a TypeScript program needs no tracer: use `rankscope build`");
  }
  const program =
    path === undefined
      ? { installation: await findInstallation(mpiexec, env), library: null }
      : await prepareProgram(path, { mpiexec, flags: [], env, warn: printWarning });
  const { library } = await tracerFor(program, env);
  try {
    if (out !== undefined) copyFileSync(library, out);
  } catch (error) {
    throw new LaunchError(`cannot write ${out}: ${(error as Error).message}`);
  }
  const shown = out === undefined ? library : resolve(out);
  if (/[\s:]/.test(shown))
    printWarning("LD_PRELOAD cannot hold a path with a space or a colon: choose another with --out");
  process.stdout.write(`${shown}\n`);
}
