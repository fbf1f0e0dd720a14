// The frame of every MPI call in the trace: `enter`, the call's work, then `leave` or `fail`.
import { EngineError } from "../../engine/engine";
import { type Json, NO_COMM, type Site } from "../../trace/events";
import { diagnoses, MPIError, mpiError } from "./errors";
import { run } from "./run";

/** One function of the API. */
export interface Call {
  /** As the user writes it: "isend". */
  readonly method: string;
  /** As the standard does: "MPI_Isend". */
  readonly name: string;
  /** Whether it involves a peer or a request. */
  readonly communicating: boolean;
}

export function communicating(method: string, name: string): Call {
  return { method, name, communicating: true };
}

export function local(method: string, name: string): Call {
  return { method, name, communicating: false };
}

export function siteOf(call: Call): Site | null {
  return run.host.site(call.method);
}

export function enter(call: Call, site: Site | null, comm: number): void {
  try {
    if (run.reducing) {
      const help = "a reduction function only combines its arguments; communicate before or after the collective.";
      throw mpiError("MPI_ERR_OTHER", `${call.name} is called inside a reduction function`, { help });
    }
    run.host.beforeCall(call.name, call.communicating);
  } catch (error) {
    throw attribute(error, call, site);
  }
  run.recorder.enter(call.name, site, comm);
  if (run.mayBeFinalized && run.world.isFinalized) throw fail(afterFinalize(call), call, site);
  if (run.onEnter !== null && call.communicating) run.onEnter(call);
}

/** Whether the communicator can be used, and `enter` and `leave` would have nothing to do but record. */
export function isPlainCall(comm: { isReady: boolean; isFreed: boolean }): boolean {
  const { reducing, mayBeFinalized, onEnter, freedReceives } = run;
  return (
    !reducing && !mayBeFinalized && onEnter === null && freedReceives.length === 0 && comm.isReady && !comm.isFreed
  );
}

export function leave(): void {
  if (run.freedReceives.length > 0) run.freedReceives = run.freedReceives.filter((deliver) => !deliver());
  run.recorder.leave();
}

/** Ends the current call, and returns what it must throw. */
export function fail(error: unknown, call: Call, site: Site | null): unknown {
  const thrown = attribute(error, call, site);
  run.recorder.note({
    kind: "error",
    errorClass: thrown instanceof MPIError ? thrown.errorClass : "MPI_ERR_OTHER",
    message: thrown instanceof Error ? thrown.message : "an exception",
  });
  leave();
  if (thrown instanceof MPIError) run.host.raised?.(thrown);
  return thrown;
}

/** Whether a call has failed in MPI's way, and not by an exception from the program's own code. */
export function isMpiFailure(error: unknown): boolean {
  return error instanceof MPIError || error instanceof EngineError;
}

/** Turns an engine's refusal into an MPIError, and says which call threw it. Other errors stay as they are. */
export function attribute(error: unknown, call: Call, site: Site | null): unknown {
  const thrown = error instanceof EngineError ? mpiError(error.errorClass, error.message) : error;
  const diagnosis = thrown instanceof MPIError ? diagnoses.get(thrown) : undefined;
  if (diagnosis && diagnosis.site === undefined) Object.assign(diagnosis, { call: call.name, site });
  return thrown;
}

function afterFinalize(call: Call): MPIError {
  return mpiError("MPI_ERR_OTHER", `${call.name} is called after finalize()`, {
    rule: "lifecycle",
    related: run.finalized ? [run.finalized] : [],
    help: "make finalize() the last MPI call, or leave it out: a rank is finalised when it ends.",
  });
}

export function tracedAt<T>(call: Call, site: Site | null, comm: number, body: (site: Site | null) => T): T {
  // Calls do not nest in a trace, so local ones inside a reduction function are part of the collective.
  if (run.reducing && !call.communicating) return body(site);
  enter(call, site, comm);
  let result: T;
  try {
    result = body(site);
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
  return result;
}

/** Runs `body` as one call on a communicator. */
export function tracedOn<T>(call: Call, comm: number, body: (site: Site | null) => T): T {
  return tracedAt(call, siteOf(call), comm, body);
}

/** Runs `body` as one call that has no communicator. */
export function traced<T>(call: Call, body: (site: Site | null) => T): T {
  return tracedOn(call, NO_COMM, body);
}

/** Records the current call's arguments and result, and hands the result on. */
export function noted<T extends Json>(values: Record<string, Json>, result: T): T {
  noteArguments({ ...values, result });
  return result;
}

export function noteArguments(values: Record<string, Json>): void {
  if (!run.reducing) run.recorder.note({ kind: "arguments", values });
}

export interface PollOutcome<T> {
  /** What the poll did not find, or null when it has succeeded. */
  readonly missed: number | string | null;
  /** Records the poll and yields its result. A failure that repeats an earlier one is only counted. */
  report(): T | null;
}

/** A call that never waits. `attempt` asks the engine before anything is recorded. */
export function poll<T>(call: Call, comm: number, attempt: () => PollOutcome<T>): T | null {
  const site = siteOf(call);
  let outcome: PollOutcome<T>;
  try {
    // A debugger's expression is refused before it can change the engine's state.
    if (run.recorder.muted) run.host.beforeCall(call.name, true);
    if (run.reducing || (run.mayBeFinalized && run.world.isFinalized)) throw afterFinalize(call);
    outcome = attempt();
  } catch (error) {
    enter(call, site, comm);
    throw fail(error, call, site);
  }
  if (outcome.missed === null) return tracedAt(call, site, comm, outcome.report);
  if (!run.recorder.foldPoll(site, outcome.missed)) tracedAt(call, site, comm, outcome.report);
  run.host.pollFailed(site);
  return null;
}
