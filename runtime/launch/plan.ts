// From a path and options to all that a job needs. Every face starts here.

import { existsSync, realpathSync } from "node:fs";
import { plural } from "../analysis/text";
import { type ProgramHeader, readHeader } from "../compiler/header";
import type { Program } from "../compiler/program";
import { readRecording } from "../replay/read";
import type { Recording } from "../replay/recording";
import { LaunchError } from "../support/launch-error";
import { type RunOptions, settingsOf, validOptions } from "../support/options";
import { DEFAULT_SETTINGS, type RunSettings } from "../trace/header";
import type { RankPool } from "./embedded/pool";

export interface LaunchPlan {
  program: Program;
  header: ProgramHeader | null;
  /** The given options over the header's. */
  options: RunOptions;
  settings: RunSettings;
  replay: Recording | null;
  /** For the user: that the program has changed since it was recorded, say. */
  warnings: string[];
}

export interface PlanContext {
  /** Its workers boot while the program compiles. */
  pool?: RankPool;
  debug?: boolean;
  /** What a face prefers where nothing else decides. The seed is otherwise always the same. */
  defaults?: Partial<RunSettings>;
}

export function freshSeed(): number {
  return Math.floor(Math.random() * 2 ** 32);
}

/** What is given comes first, then a replay's settings, the header and the defaults. Throws a LaunchError. */
export async function planRun(path: string, given: RunOptions, context: PlanContext = {}): Promise<LaunchPlan> {
  const explicit = validOptions(given);
  const header = readHeader(path);
  const options = { ...header?.options, ...explicit };
  const warnings: string[] = [];

  if (options.mpiexec !== undefined) options.engine ??= "mpi";
  const replay = options.replay === undefined ? null : readRecording(options.replay, (text) => warnings.push(text));
  const settings = replay
    ? settingsOf(explicit, replay.settings)
    : settingsOf(options, { ...DEFAULT_SETTINGS, ...context.defaults });
  if (replay && settings.ranks !== replay.settings.ranks) {
    throw new LaunchError(`cannot replay a run of ${plural(replay.settings.ranks, "rank")} on ${settings.ranks}`);
  }

  const { compileProgram } = await import("../compiler/compile");
  // The compiler's process comes first, since forking costs far more once workers are booting.
  const compiling = compileProgram(path, { debug: context.debug });
  if (options.engine !== "mpi") context.pool?.warm(settings.ranks);
  const program = await compiling;
  if (options.trace && existsSync(options.trace) && program.files.includes(realpathSync.native(options.trace))) {
    throw new LaunchError(`cannot write the trace ${options.trace}: it is one of the program's files`);
  }

  if (replay) {
    const changed = replay.digest !== program.digest;
    const overridden = JSON.stringify(settings) !== JSON.stringify(settingsOf({}, replay.settings));
    if (changed) warnings.push("the program has changed since this run was recorded, so the replay may diverge");
    if (overridden) warnings.push("the options or arguments differ from those recorded, so the replay may diverge");
    if (changed || overridden) replay.finishesBuffered = false;
  }
  return { program, header, options, settings, replay, warnings };
}
