// What a rank does around its program, on any engine.
import { inspect } from "node:util";
import type { LoadedProgram } from "../../compiler/program";
import type { Host } from "../../mpi/host";
import { closeSession, failureOf, openSession } from "../../mpi/session";
import type { TapePlayer } from "../../trace/choices";
import type { Failure } from "../../trace/events";
import { adviceOn, neverSettled, reportingUnknownNames } from "./advice";
import { installClocks } from "./clocks";
import { installOutput } from "./output";

export interface RankSetup extends Omit<Host, "site" | "wtime" | "abort"> {
  readonly program: LoadedProgram;
  readonly entry: string;
  readonly clockTape?: TapePlayer;
  onClockRead?(): void;
  /** Runs in place of the program's top level and of the implicit MPI_Finalize: for a started thread. */
  body?(host: Host, runProgram: () => Promise<unknown>): Promise<void>;
  /** Comes before the implicit MPI_Finalize. What it throws is the rank's failure. */
  beforeFinalize?(): void;
  /**
   * The `exit` event has been recorded. Unless this ends the thread or process itself, the program's timers go on,
   * and after a call of `abort` or `process.exit` the thread or process is ended with the failure's code.
   */
  onExit(failure: Failure | null): void;
}

export interface RunningRank {
  /** Ends the lane at once, without running the program's `catch` and `finally` blocks. */
  terminate(failure: Failure | null): never;
  /** From now on nothing is recorded, and the program's errors are ignored. */
  abandon(): void;
  /** Resolves once the event loop is empty and the thread is as it was before the run. */
  readonly idle: Promise<void>;
}

/** The true process.exit: in a worker it ends only that thread. */
export const exitThread: (code?: number) => never = process.exit.bind(process);

const PROCESS_EVENTS = ["exit", "beforeExit", "uncaughtException", "unhandledRejection"] as const;
type Listener = (...args: unknown[]) => void;

/** Those that the thread had before its first run, and gets back to after each. */
let ownGlobals: Set<string> | undefined;
let ownListeners: Set<unknown> | undefined;

let finishRun: (code: number) => void;

function exit(code = process.exitCode): never {
  finishRun(Number(code ?? 0));
  return exitThread(Number(code ?? 0));
}

const emitter: NodeJS.EventEmitter = process;

function addedListeners(event: string): Listener[] {
  return (emitter.listeners(event) as Listener[]).filter((listener) => !ownListeners?.has(listener));
}

export function runRank(setup: RankSetup): RunningRank {
  const { lane, settings, recorder, program } = setup;
  ownListeners ??= new Set(PROCESS_EVENTS.flatMap((event) => emitter.listeners(event)));
  ownGlobals ??= new Set(Object.keys(globalThis));
  let over = false;
  let settled = false;

  const end = (failure: Failure | null): void => {
    if (over) return;
    over = true;
    recorder.note(failure ? { kind: "exit", failure } : { kind: "exit" });
    recorder.muted = true;
    setup.onExit(failure);
  };
  const fail = (error: unknown): void => {
    if (over) return;
    const frames = program.frames(error);
    end(
      failureOf(error, frames) ?? {
        kind: "exception",
        message: describe(error),
        help: adviceOn(error, program),
        frames,
      },
    );
  };
  const finish = (code: number): void => {
    if (over) return;
    try {
      for (const listener of addedListeners("exit")) {
        emitter.off("exit", listener);
        listener(code);
      }
      if (code !== 0) {
        end({ kind: "exit", code, frames: program.frames(new Error()) });
        return;
      }
      setup.beforeFinalize?.();
      if (!setup.body) closeSession();
      end(null);
    } catch (error) {
      fail(error);
    }
  };
  const terminate = (failure: Failure | null): never => {
    end(failure);
    for (const listener of addedListeners("exit")) emitter.off("exit", listener);
    return exitThread(failure && "code" in failure ? failure.code : 0);
  };

  installOutput(recorder);
  const onRead = setup.onClockRead ?? (() => {});
  const wtime = installClocks({ lane, seed: settings.seed, recorder, tape: setup.clockTape ?? null, onRead });
  process.argv = [process.execPath, setup.entry, ...settings.args];
  finishRun = finish;
  process.exit = exit;
  const host: Host = {
    lane,
    settings,
    engine: setup.engine,
    recorder,
    site: program.site,
    beforeCall: setup.beforeCall,
    checkpoint: setup.checkpoint,
    raised: setup.raised,
    poison: setup.poison,
    pollFailed: setup.pollFailed,
    wtime,
    abort: (code) => terminate({ kind: "abort", code, frames: program.frames(new Error()) }),
    threads: setup.threads,
  };

  const onUncaught = (error: unknown): void => {
    if (addedListeners("uncaughtException").length === 1) fail(error);
  };
  process.on("uncaughtException", onUncaught);
  process.on("unhandledRejection", (error) => {
    if (addedListeners("unhandledRejection").length > 1) return;
    emitter.emit("uncaughtException", error, "unhandledRejection");
  });
  const idle = new Promise<void>((resolve) => {
    process.once("beforeExit", () => {
      if (!settled) end(neverSettled(program));
      finish(Number(process.exitCode ?? 0));
      process.exitCode = undefined;
      for (const event of PROCESS_EVENTS) for (const listener of addedListeners(event)) emitter.off(event, listener);
      for (const key of Object.keys(globalThis)) if (!ownGlobals?.has(key)) Reflect.deleteProperty(globalThis, key);
      resolve();
    });
  });

  // The exports are read only now, since COMM_WORLD belongs to the session.
  const runProgram = (): Promise<unknown> => program.run(reportingUnknownNames(program, recorder));
  const start = async (): Promise<void> => {
    // The caller has its RunningRank before the program's first line.
    await null;
    recorder.note({ kind: "start" });
    if (setup.body) return setup.body(host, runProgram);
    openSession(host);
    await runProgram();
  };
  // With a handler for the rejection, a debugger would take every throw for a caught one.
  void start().then(() => {
    settled = true;
  });

  const abandon = (): void => {
    over = true;
    recorder.muted = true;
  };
  return { terminate, abandon, idle };
}

function describe(error: unknown): string {
  return error instanceof Error ? `${error.name}: ${error.message}` : inspect(error);
}
