import { type Lane, threadOf } from "../../trace/lane";
import { uncloneable } from "../buffers/values";
import { unsupported } from "../communicators/recovery";
import { badArgument } from "../core/arguments";
import { communicating, traced } from "../core/calls";
import { DESCRIBE, Described, type Description } from "../core/described";
import { run } from "../core/run";
import type { Host } from "../host";
import { adoptValue, type SharedObjects, shareValue } from "./sharing";
import { unpackThrown } from "./thrown";

/** A thread of this rank, from `startThread`. */
export interface Thread<T> {
  /** Blocks until the thread has ended. Returns what its function returned, or throws what it threw. */
  join(): T;
}

/** What a new thread gets from the one that starts it. */
export interface ThreadPayload {
  readonly args: SharedObjects;
  readonly worldWords: Int32Array;
  readonly selfWords: Int32Array;
  readonly counters: BigUint64Array;
}

type Threads = NonNullable<Host["threads"]>;

class StartedThread<T> extends Described implements Thread<T> {
  readonly #lane: Lane;
  #outcome: (() => T) | null = null;

  constructor(lane: Lane) {
    super();
    this.#lane = lane;
  }

  join(): T {
    this.#outcome ??= traced(communicating("join", "Thread.join"), () => {
      run.recorder.note({ kind: "join", child: this.#lane });
      const outcome = (run.host.threads as Threads).join(this.#lane);
      const result = outcome.ok ? adoptValue(outcome.value as SharedObjects) : unpackThrown(outcome.error);
      return (): T => {
        if (!outcome.ok) throw result;
        return result as T;
      };
    });
    return this.#outcome();
  }

  [DESCRIBE](): Description {
    const thread = threadOf(this.#lane);
    const joined = this.#outcome !== null;
    return { summary: `Thread ${thread}${joined ? ", joined" : ""}`, fields: { thread, joined } };
  }
}

/**
 * Runs the default export of `module` with `args` on a new thread of this rank, under MPI_THREAD_MULTIPLE. Arguments
 * and result are cloned, but communicators, groups, datatypes and SharedArrayBuffers in them are shared.
 */
export function startThread<T>(module: URL, ...args: unknown[]): Thread<T> {
  return traced(communicating("startThread", "Thread.start"), () => {
    const { threads } = run.host;
    if (!threads || !run.engine.sharing) throw unsupported("startThread", "threads");
    if (!(module instanceof URL) || module.protocol !== "file:") {
      const help = 'name the module as in new URL("./worker.ts", import.meta.url).';
      throw badArgument("MPI_ERR_ARG", "module", module, "it must be the URL of a file", help);
    }
    const payload: ThreadPayload = {
      args: shareValue(args),
      worldWords: run.world.share(),
      selfWords: run.self.share(),
      counters: run.counters.share(),
    };
    let child: Lane;
    try {
      child = threads.start(module, payload);
    } catch (error) {
      throw (error as Error).name === "DataCloneError" ? uncloneable("the thread's arguments", error) : error;
    }
    run.recorder.note({ kind: "spawn", child });
    return new StartedThread<T>(child);
  });
}
