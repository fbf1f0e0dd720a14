// From a path and options to all that a job needs. The command line, the debugger and the tests start here.

import { existsSync, realpathSync } from "node:fs";
import { basename, dirname } from "node:path";
import { plural } from "../analysis/text";
import { type ProgramHeader, readHeader } from "../compiler/header";
import { type EnvironmentChanges, environmentWith, findCommands } from "../compiler/native/tools";
import type { TracedProgram } from "../compiler/native/traced-program";
import type { Program } from "../compiler/program";
import { forgetVerdicts, type Recording } from "../replay/recording";
import { isExecutable, readElf } from "../support/elf";
import { languageOf } from "../support/languages";
import { LaunchError } from "../support/launch-error";
import { type RunOptions, settingsOf, validOptions } from "../support/options";
import { DEFAULT_SETTINGS, type RunSettings } from "../trace/header";
import type { RankPool } from "./embedded/pool";
import { refuseEmbeddedSettings } from "./native/refusals";

interface Plan<Runnable> {
  program: Runnable;
  header: ProgramHeader | null;
  /** The given options over the header's. */
  options: RunOptions;
  settings: RunSettings;
  replay: Recording | null;
  /** For the user: that the program has changed since it was recorded, say. */
  warnings: string[];
}

/** For a TypeScript or JavaScript program. */
export type LaunchPlan = Plan<Program>;
/** For a C, C++, Fortran or Python program, or an executable. */
export type TracedPlan = Plan<TracedProgram>;
export type AnyPlan = LaunchPlan | TracedPlan;

export interface PlanContext {
  /** Its workers boot while the program compiles. */
  pool?: RankPool;
  debug?: boolean;
  /** What the caller prefers where nothing else decides. The seed is otherwise always the same. */
  defaults?: Partial<RunSettings>;
  /** The launcher for a program that needs an installed MPI, where neither the options nor the header name one. */
  mpiexec?: string;
  /** Added to the environment in which compilers and launchers are looked for. */
  env?: EnvironmentChanges;
  /** Gives the program if another process is compiling it. */
  compiledAhead?(path: string): Promise<Program | null> | undefined;
  /** The tracer is about to be compiled for this MPI library, which takes a few seconds, once. */
  onCompile?(library: string): void;
}

export function freshSeed(): number {
  return Math.floor(Math.random() * 2 ** 32);
}

export function isTraced(plan: AnyPlan): plan is TracedPlan {
  return "installation" in plan.program;
}

/** Whether the file runs under the tracer. Any other is taken for TypeScript. */
export function isTracedProgram(path: string): boolean {
  return (languageOf(path) ?? "typescript") !== "typescript" || isExecutable(path);
}

/** For a program in any language. Throws a LaunchError. */
export function planProgram(path: string, given: RunOptions, context: PlanContext = {}): Promise<AnyPlan> {
  // As mpiexec does, look for a bare name on the PATH.
  const isBare = /^[\w+-]+$/.test(path) && !existsSync(path);
  const found = isBare ? findCommands(path, environmentWith(context.env)).find(readElf) : undefined;
  return (found || isTracedProgram(path) ? planTraced : planRun)(found ?? path, given, context);
}

/** For a TypeScript program. Throws a LaunchError. */
export async function planRun(path: string, given: RunOptions, context: PlanContext = {}): Promise<LaunchPlan> {
  if (isTracedProgram(path))
    throw new LaunchError(`${path} is not TypeScript: for its batch jobs, use \`rankscope tracer\``);
  const draft = await draftPlan(readHeader(path), given, context);
  const { options, settings } = draft;
  if (options.flags !== undefined) draft.warnings.push("the flags are not used: they are for C, C++ and Fortran");
  if (options.mpiexec !== undefined) options.engine ??= "mpi";
  if (options.engine === "mpi") options.mpiexec ??= context.mpiexec;
  const pool = options.engine === "mpi" ? undefined : context.pool;
  const ahead = context.compiledAhead?.(path);
  if (ahead) pool?.warm(settings.ranks);
  const program = await ahead;
  if (program) return completePlan(draft, program);
  const { compileProgram } = await import("../compiler/compile");
  // The compiler's process comes first, since forking costs far more once workers are booting.
  const compiling = compileProgram(path, { debug: context.debug });
  pool?.warm(settings.ranks);
  return completePlan(draft, await compiling);
}

/** For a program that `isTracedProgram` accepts. Throws a LaunchError. */
export async function planTraced(path: string, given: RunOptions, context: PlanContext = {}): Promise<TracedPlan> {
  const draft = await draftPlan(isExecutable(path) ? null : readHeader(path), given, context);
  const { header, options, settings, warnings } = draft;
  if (options.engine === "embedded") {
    throw new LaunchError(`the embedded engine runs only TypeScript; ${basename(path)} needs an installed MPI`);
  }
  refuseEmbeddedSettings(settings);
  if (options.eagerLimit !== undefined) warnings.push("--eager-limit is not used: the installed MPI has its own limit");
  const [{ prepareProgram }, { flagsIn }, { tracerFor }] = await Promise.all([
    import("../compiler/native/prepare"),
    import("../compiler/native/compile-source"),
    import("../tracer/build"),
  ]);
  const env = environmentWith(context.env);
  const program = await prepareProgram(path, {
    mpiexec: options.mpiexec ?? context.mpiexec,
    // The option adds to the header. Paths start where they were written.
    flags: [...flagsIn(header?.options.flags, dirname(path)), ...flagsIn(given.flags, ".")],
    env,
    warn: (message) => warnings.push(message),
  });
  await tracerFor(program, env, context.onCompile);
  return completePlan(draft, program);
}

type Draft = Omit<Plan<never>, "program">;

/** What is given comes first, then a replay's settings, the header and the defaults. */
async function draftPlan(header: ProgramHeader | null, given: RunOptions, { defaults }: PlanContext): Promise<Draft> {
  const explicit = validOptions(given);
  const options = { ...header?.options, ...explicit };
  const warnings: string[] = [];
  let replay: Recording | null = null;
  if (options.replay !== undefined) {
    const { readRecording } = await import("../replay/read");
    replay = readRecording(options.replay, (text) => warnings.push(text));
  }
  const settings = replay
    ? settingsOf(explicit, replay.settings)
    : settingsOf(options, { ...DEFAULT_SETTINGS, ...defaults });
  if (replay && settings.ranks !== replay.settings.ranks) {
    throw new LaunchError(`cannot replay a run of ${plural(replay.settings.ranks, "rank")} on ${settings.ranks}`);
  }
  return { header, options, settings, replay, warnings };
}

function completePlan<Runnable extends Program | TracedProgram>(draft: Draft, program: Runnable): Plan<Runnable> {
  const { options, settings, replay, warnings } = draft;
  if (options.trace && existsSync(options.trace) && program.files.includes(realpathSync.native(options.trace))) {
    throw new LaunchError(`cannot write the trace ${options.trace}: it is one of the program's files`);
  }
  if (replay) {
    // The trace of a batch job has no digest.
    const changed = replay.digest !== "" && replay.digest !== program.digest;
    const overridden = JSON.stringify(settings) !== JSON.stringify(settingsOf({}, replay.settings));
    if (changed) warnings.push("the program has changed since this run was recorded, so the replay may diverge");
    if (overridden) warnings.push("the options or arguments differ from those recorded, so the replay may diverge");
    if (changed || overridden) forgetVerdicts(replay);
  }
  return { ...draft, program };
}
