import { readFileSync, statSync } from "node:fs";
import { basename, dirname, resolve } from "node:path";
import { CompileError } from "../runtime/compiler/compile-error";
import { RankPool } from "../runtime/launch/embedded/pool";
import { startJob } from "../runtime/launch/embedded/supervisor";
import { Input } from "../runtime/launch/input";
import {
  freshSeed,
  isTraced,
  isTracedProgram,
  type LaunchPlan,
  planProgram,
  type TracedPlan,
} from "../runtime/launch/plan";
import { startTracedJob } from "../runtime/launch/traced/traced-job";
import { LaunchError } from "../runtime/support/launch-error";
import { unreadable } from "../runtime/support/text-file";
import { analyzeSavedTrace } from "../runtime/trace-files/saved-trace";
import type { Breakpoints } from "./breakpoints";
import type { Client } from "./client";
import type { Debuggee } from "./debuggee";
import { GdbBackend } from "./gdb/gdb-backend";
import { withoutLines } from "./gdb/problems";
import type { Backend, LiveJob, RunHost, Setup } from "./live/backend";
import { LiveDebuggee } from "./live/live-debuggee";
import { PlainBackend } from "./live/plain-backend";
import { Printer } from "./printer";
import type { LaunchAttributes } from "./protocol";
import { recordingOf } from "./saved/recording";
import { TraceDebuggee } from "./saved/trace-debuggee";
import { Inspector } from "./v8/inspector";
import { V8Backend } from "./v8/v8-backend";

const WITHOUT_DEBUGGING = "The program runs without debugging.";
const PYTHON =
  "A Python program has no live locals here: it runs to its end or to a finding, and you then step over the MPI calls in its trace.";

export interface LaunchHooks {
  /** More of the program is known, so more breakpoints may have their places. */
  loaded(): void;
  /** The session goes on with this debuggee, which has not started. */
  replace(next: Debuggee): void;
}

/** Makes a debuggee from launch attributes. The workers stay warm from one to the next. */
export class Launcher {
  private readonly pool = new RankPool();
  private readonly home = process.cwd();
  private inspector: Inspector | null = null;

  constructor(
    private readonly client: Client,
    private readonly breakpoints: Breakpoints,
    private readonly hooks: LaunchHooks,
  ) {}

  /** Throws a LaunchError. */
  async open(attributes: LaunchAttributes): Promise<Debuggee> {
    const base = resolve(this.home, pathIn(attributes, "cwd") ?? ".");
    const [program, trace, stdin, saveTrace] = (["program", "trace", "stdin", "saveTrace"] as const).map((name) => {
      const path = pathIn(attributes, name);
      return path && resolve(base, path);
    });
    if (program && trace) {
      throw new LaunchError('give "program" or "trace", not both; "saveTrace" says where to save a run\'s trace');
    }
    if (trace) return this.openTrace(trace);
    if (!program) throw new LaunchError('the launch configuration needs a "program" to run or a "trace" to open');
    const { env } = attributes;
    if (env !== undefined && (typeof env !== "object" || Array.isArray(env))) {
      throw new LaunchError("env must be an object of names and values");
    }
    if (attributes.cwd && !statSync(base, { throwIfNoEntry: false })?.isDirectory()) {
      throw new LaunchError(`cwd must be a folder, and ${base} is none`);
    }
    this.client.paths.learn(program);
    // A replay's path is relative to it.
    process.chdir(base);
    try {
      return await this.openProgram(program, { ...attributes, stdin, saveTrace });
    } catch (error) {
      if (error instanceof CompileError) this.client.compileError(error.problems);
      throw error;
    }
  }

  private openTrace(path: string): Debuggee {
    const { client, breakpoints } = this;
    const pieces: Uint8Array[] = [];
    const { analysis, damage } = analyzeSavedTrace(path, { onBytes: (piece) => pieces.push(piece) });
    const begin = (): void => {
      client.trace.begin();
      for (const piece of pieces.splice(0)) client.trace.add(piece);
      if (damage) client.say(`warning: ${damage}`);
    };
    return new TraceDebuggee(recordingOf(analysis), { client, breakpoints, printer: new Printer(client), begin });
  }

  private async openProgram(path: string, attributes: LaunchAttributes): Promise<Debuggee> {
    const { client, breakpoints, pool } = this;
    const { ranks, args, buffering, eagerLimit, cid, cidStore, env, stdin, noDebug } = attributes;
    const traced = isTracedProgram(path);
    if (!noDebug && !traced) this.inspector ??= new Inspector();
    const options = {
      ...{ ranks, args, buffering, eagerLimit, cid, cidStore },
      fail: [attributes.fail ?? []].flat().join(",") || undefined,
      replay: attributes.replay || undefined,
      trace: attributes.saveTrace,
      flags: (traced && attributes.compileFlags) || undefined,
    };
    const defaults = { seed: freshSeed(), buffering: noDebug ? "eager" : "none" } as const;
    const mpiexec = attributes.mpiexec || undefined;
    const onCompile = (library: string): void => client.say(`Compiling the tracer for ${library}; this happens once.`);
    const plan = await planProgram(path, options, { pool, debug: !noDebug, defaults, mpiexec, env, onCompile });
    const printer = new Printer(client);
    const stopOnEntry = attributes.stopOnEntry === true;
    const debugging = isTraced(plan)
      ? this.tracedBackend(plan, attributes, printer)
      : { backend: this.typeScriptBackend(plan, noDebug) };
    if (!attributes.cwd) process.chdir(dirname(path));
    for (const warning of plan.warnings) client.say(`warning: ${warning}`);

    const bytes = plan.replay?.input ?? (stdin ? readInput(stdin) : null);
    return new LiveDebuggee({
      ...{ plan, env, client, breakpoints, printer, stopOnEntry, ...debugging },
      input: bytes ? Input.fromBytes(bytes) : undefined,
      debuggingUnbuffers: !noDebug && !plan.replay && plan.options.buffering === undefined,
    });
  }

  /** A program that gdb cannot step runs to its end, and the session then goes on in its trace. */
  private tracedBackend(
    { program, options }: TracedPlan,
    attributes: LaunchAttributes,
    printer: Printer,
  ): Pick<Setup, "backend" | "afterRun"> {
    const { client, breakpoints, hooks } = this;
    const { env, noDebug, stopOnEntry = false } = attributes;
    const isPython = program.language === "python";
    if (!noDebug && !isPython && program.hasLines) {
      const gdb = pathIn(attributes, "gdb") ?? "gdb";
      const warn = (text: string): void => client.say(`warning: ${text}`);
      return { backend: new GdbBackend({ program, gdb, env, breakpoints, onPlaced: hooks.loaded, warn }) };
    }
    const start = (common: RunHost["jobOptions"]): LiveJob =>
      startTracedJob({ ...common, program, history: !noDebug, timeoutSeconds: options.timeout });
    if (noDebug) return { backend: new PlainBackend(WITHOUT_DEBUGGING, start) };
    const withoutVariables = isPython ? PYTHON : withoutLines(basename(program.entry));
    client.say(withoutVariables);
    const afterRun = ({ analysis }: LiveJob, exitCode: number): void => {
      const watched = { exitCode, stopOnEntry, withoutVariables };
      hooks.replace(new TraceDebuggee(recordingOf(analysis), { client, breakpoints, printer, watched }));
    };
    return { backend: new PlainBackend(withoutVariables, start), afterRun };
  }

  private typeScriptBackend({ program, options }: LaunchPlan, noDebug: boolean | undefined): Backend {
    const { pool, inspector } = this;
    if (options.engine === "mpi") {
      throw new LaunchError(
        "the mpi engine offers no live stepping: run the program with --trace and debug that, or take engine=mpi out of its header",
      );
    }
    if (inspector && !noDebug) return new V8Backend(program, pool, inspector, this.breakpoints, this.hooks.loaded);
    return new PlainBackend(WITHOUT_DEBUGGING, (common) =>
      startJob({ ...common, program, pool, timeoutSeconds: options.timeout }),
    );
  }
}

function pathIn(attributes: LaunchAttributes, name: keyof LaunchAttributes): string | undefined {
  const path = attributes[name] ?? "";
  if (typeof path !== "string") throw new LaunchError(`${name} must be a path, not ${JSON.stringify(path)}`);
  return path || undefined;
}

function readInput(path: string): Uint8Array {
  try {
    return new Uint8Array(readFileSync(path));
  } catch (error) {
    throw unreadable(path, error);
  }
}
