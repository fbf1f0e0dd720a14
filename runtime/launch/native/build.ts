import { existsSync, realpathSync } from "node:fs";
import { LaunchError } from "../../support/launch-error";
import type { RunOptions } from "../../support/options";
import { TraceFile } from "../../trace-files/trace-file";
import { planRun } from "../plan";
import { bundleRank } from "./bundle";
import { refusal, refuseUnsupported } from "./refusals";

/** The options of `run` that a bundle cannot hold, and what takes their place. */
const ELSEWHERE: Partial<Record<keyof RunOptions, string>> = {
  ranks: "give -n to srun or mpiexec",
  timeout: "the scheduler's time limit ends the job",
  trace: "set RANKSCOPE_TRACE_DIR in the job",
  mpiexec: "start the bundle with that command",
  seed: "each job draws its own, which its trace records",
  maxSchedules: "it is an option of check",
};

/** Writes the script that a batch job starts on each rank. Throws a LaunchError. */
export async function buildBundle(path: string, options: RunOptions, out: string): Promise<void> {
  if (options.replay !== undefined) throw refusal("--replay");
  for (const [name, advice] of Object.entries(ELSEWHERE)) {
    const flag = name.replace(/[A-Z]/, (letter) => `-${letter.toLowerCase()}`);
    if (options[name as keyof RunOptions] !== undefined) throw new LaunchError(`build takes no --${flag}: ${advice}`);
  }
  const { program, settings } = await planRun(path, { ...options, engine: "mpi" });
  refuseUnsupported(program, settings);
  if (existsSync(out) && program.files.some((file) => realpathSync(file) === realpathSync(out))) {
    throw new LaunchError(`--out names ${out}, which is part of the program; choose another file`);
  }
  const file = new TraceFile(out, "the bundle");
  try {
    file.write(Buffer.from(bundleRank({ program, settings, launcher: null })));
    file.commit();
  } finally {
    file.close();
  }
}
