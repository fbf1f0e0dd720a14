import { readFileSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { RankPool } from "../runtime/launch/embedded/pool";
import { Input } from "../runtime/launch/input";
import { freshSeed, planRun } from "../runtime/launch/plan";
import { LaunchError } from "../runtime/support/launch-error";
import { unreadable } from "../runtime/support/text-file";
import type { Breakpoints } from "./breakpoints";
import type { Client } from "./client";
import type { Debuggee } from "./debuggee";
import { Inspector } from "./live/inspector";
import { LiveDebuggee } from "./live/live-debuggee";
import { Scripts } from "./live/scripts";
import { Printer } from "./printer";
import type { LaunchAttributes } from "./protocol";
import { TraceDebuggee } from "./saved/trace-debuggee";

/** Makes a debuggee from launch attributes. The workers stay warm from one to the next. */
export class Launcher {
  private readonly pool = new RankPool();
  private readonly home = process.cwd();
  private inspector: Inspector | null = null;

  /** `onLoad` hears when more of the program is known, so that more breakpoints may have their places. */
  constructor(
    private readonly client: Client,
    private readonly breakpoints: Breakpoints,
    private readonly onLoad: () => void,
  ) {}

  /** Throws a LaunchError. */
  async open(attributes: LaunchAttributes): Promise<Debuggee> {
    const { client, breakpoints, pool } = this;
    const { ranks, args, buffering, eagerLimit, cid, cidStore, env, noDebug } = attributes;
    const base = resolve(this.home, pathIn(attributes, "cwd") ?? ".");
    const [program, trace, stdin, saveTrace] = (["program", "trace", "stdin", "saveTrace"] as const).map((name) => {
      const path = pathIn(attributes, name);
      return path && resolve(base, path);
    });
    if (program && trace) {
      throw new LaunchError('give "program" or "trace", not both; "saveTrace" says where to save a run\'s trace');
    }
    if (trace) return new TraceDebuggee(trace, client, breakpoints);
    if (!program) throw new LaunchError('the launch configuration needs a "program" to run or a "trace" to open');
    if (env !== undefined && (typeof env !== "object" || Array.isArray(env))) {
      throw new LaunchError("env must be an object of names and values");
    }

    client.spellings.learn(program);
    if (attributes.cwd && !statSync(base, { throwIfNoEntry: false })?.isDirectory()) {
      throw new LaunchError(`cwd must be a folder, and ${base} is none`);
    }
    // A replay's path is relative to it.
    process.chdir(base);
    if (!noDebug) this.inspector ??= new Inspector();
    const fail = [attributes.fail ?? []].flat().join(",") || undefined;
    const plan = await planRun(
      program,
      {
        ranks,
        args,
        buffering,
        eagerLimit,
        cid,
        cidStore,
        fail,
        replay: attributes.replay || undefined,
        trace: saveTrace,
      },
      { pool, debug: !noDebug, defaults: { seed: freshSeed(), buffering: noDebug ? "eager" : "none" } },
    );
    if (plan.options.engine === "mpi") {
      throw new LaunchError(
        "the mpi engine offers no live stepping: run the program with --trace and debug that, or take engine=mpi out of its header",
      );
    }
    if (!attributes.cwd) process.chdir(dirname(program));
    for (const warning of plan.warnings) client.say(`warning: ${warning}`);

    const bytes = plan.replay?.input ?? (stdin ? readInput(stdin) : null);
    const setup = {
      ...{ plan, env, pool, client, breakpoints },
      input: bytes ? Input.fromBytes(bytes) : undefined,
      inspector: noDebug ? null : this.inspector,
      scripts: new Scripts(breakpoints, this.onLoad),
      printer: new Printer(client),
    };
    return new LiveDebuggee(setup, attributes.stopOnEntry === true);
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
