import { version as rankscopeVersion } from "../../package.json";
import { NO_COMM, type Site } from "../trace/events";
import { threadOf } from "../trace/lane";
import { deleteAttributes } from "./communicators/attributes";
import { callable, text } from "./core/arguments";
import { os } from "./core/builtins";
import { type Call, communicating, local, noted, siteOf, traced, tracedAt } from "./core/calls";
import { mpiError } from "./core/errors";
import { run } from "./core/run";

const INIT = local("init", "MPI_Init");
const FINALIZE = communicating("finalize", "MPI_Finalize");

function onMainThread({ method }: Call): void {
  if (threadOf(run.host.lane) === 0) return;
  throw mpiError("MPI_ERR_OTHER", `${method}() is called on a started thread, but only a rank's main thread may`, {
    rule: "lifecycle",
  });
}

/** MPI_Init. A rank is ready without it, but may call it once. */
export function init(): void {
  traced(INIT, (site) => {
    onMainThread(INIT);
    if (run.initialized) {
      const details = { rule: "lifecycle", related: [run.initialized], help: "call init() once, or not at all." };
      throw mpiError("MPI_ERR_OTHER", "init() is called a second time", details);
    }
    run.initialized = { call: INIT.name, site, label: "first called here" };
  });
}

/** MPI_Finalize: no call may follow it. A rank that ends without it is finalised then. */
export function finalize(): void {
  finalizeAs(FINALIZE, siteOf(FINALIZE));
}

/** For a rank that just ends. This is no call of the program's, and so `--fail` does not count it. */
export function finalizeImplicitly(): void {
  if (!run.finalized) finalizeAs(local(FINALIZE.method, FINALIZE.name), null);
}

function finalizeAs(call: Call, site: Site | null): void {
  deleteAttributes(run.self);
  tracedAt(call, site, NO_COMM, () => {
    onMainThread(call);
    run.host.checkpoint();
    run.engine.finalize();
    run.finalized = { call: call.name, site, label: "finalised here" };
    run.mayBeFinalized = true;
    run.world.markFinalized();
  });
}

/** MPI_Initialized: always true, since a rank is initialised before its first line runs. */
export function initialized(): boolean {
  return true;
}

/** MPI_Finalized: whether this rank has called `finalize`. */
export function finalized(): boolean {
  return run.world.isFinalized;
}

/** MPI_Get_version: the version of the MPI standard that the library follows. */
export function version(): { version: number; subversion: number } {
  return { version: 4, subversion: 1 };
}

/** MPI_Get_library_version: Rankscope's version, and the engine that it runs on. */
export function libraryVersion(): string {
  return `Rankscope ${rankscopeVersion} on ${run.engine.name}`;
}

/** MPI_Wtime: seconds since a moment in the past. */
export function wtime(): number {
  return run.host.wtime();
}

/** MPI_Wtick: a step, in seconds, that `wtime` resolves on every supported system. */
export function wtick(): number {
  return 1e-6;
}

/** MPI_Get_processor_name: the name of the machine that this rank runs on. */
export function processorName(): string {
  return traced(local("processorName", "MPI_Get_processor_name"), () => noted({}, os().hostname()));
}

/** Runs `body` as a named span of the trace, and returns its result. MPI has no such call. */
export function region<T>(name: string, body: () => T): T {
  const site = run.host.site("region");
  text(name, "name");
  callable(body, "body");
  run.recorder.note({ kind: "region", name, site });
  try {
    return body();
  } finally {
    run.recorder.note({ kind: "region-end" });
  }
}
