// Completing several requests in one call.
import type { Transfer } from "../../engine/engine";
import { NO_COMM } from "../../trace/events";
import { UNDEFINED } from "../constants";
import { type Call, communicating, poll, traced } from "../core/calls";
import { MPIError } from "../core/errors";
import { run } from "../core/run";
import { type PersistentRequest, type Request, type RequestState, requestsOf } from "./request";
import { EMPTY_STATUS, type Status } from "./status";

/** A request that has completed, by its place in the list. */
export interface Completion {
  index: number;
  status: Status;
}

/** A list of requests, of which only the active ones count. */
class Batch {
  readonly ops: number[] = [];
  private readonly states: RequestState[];
  /** The places of the requests that have nothing to wait for. */
  private readonly ready: number[] = [];
  private readonly transfers: Transfer[] = [];
  /** The place of each transfer's request. */
  private readonly places: number[] = [];

  constructor(requests: unknown) {
    this.states = requestsOf(requests);
    this.states.forEach(({ activity }, place) => {
      if (!activity) return;
      this.ops.push(activity.op);
      if (activity.transfer) this.transfers.push(activity.transfer);
      (activity.transfer ? this.places : this.ready).push(place);
    });
  }

  /** What a failed poll of this list has looked for. */
  get target(): string {
    return this.ops.join();
  }

  record(any: boolean, polling: boolean): void {
    if (this.ops.length > 0) run.recorder.await(this.ops, any, polling);
  }

  allDone(): boolean {
    return this.transfers.length === 0 || run.engine.test(this.transfers);
  }

  waitForAll(): void {
    if (run.host.settings.failures.length === 0) {
      for (const transfer of this.transfers) run.engine.wait(transfer);
      return;
    }
    // One request's failure ends the wait, since the others may depend on what this rank does about it.
    for (let waiting = [...this.transfers.keys()]; waiting.length > 0; ) {
      const transfers = waiting.map((i) => this.transfers[i]);
      const done = new Set(run.engine.select(transfers, true, true));
      const failed = [...done].some((i) => transfers[i].error);
      waiting = waiting.filter((_, i) => !done.has(i));
      if (!failed) continue;
      const unfinished = new Set(waiting.map((i) => this.places[i]));
      this.complete([...this.states.keys()].filter((place) => !unfinished.has(place)));
    }
  }

  /** The places of one finished request, or of `some`. */
  select(some: boolean, block: boolean): number[] {
    const { ready, transfers, places } = this;
    if (!some && ready.length > 0) return [ready[0]];
    const done = transfers.length === 0 ? [] : run.engine.select(transfers, some, block && ready.length === 0);
    return [...ready, ...done.map((i) => places[i])].sort((a, b) => a - b);
  }

  /** Completes them all, even where one of them throws. */
  complete(places: Iterable<number>): Completion[] {
    const completions: Completion[] = [];
    let failure: unknown = null;
    for (const index of places) {
      const state = this.states[index];
      const refusal = state.activity?.transfer?.error;
      try {
        completions.push({ index, status: state.complete() });
      } catch (error) {
        if (error !== refusal && !(error instanceof MPIError)) throw error;
        failure ??= error;
      }
    }
    if (failure) throw failure;
    return completions;
  }

  completeAll(): Status[] {
    return this.complete(this.states.keys()).map(({ status }) => status);
  }
}

function noneActive(): Completion {
  return { index: UNDEFINED, status: EMPTY_STATUS };
}

function waitForSome(call: Call, requests: unknown, some: boolean): Completion[] {
  return traced(call, () => {
    const batch = new Batch(requests);
    batch.record(true, false);
    return batch.complete(batch.select(some, true));
  });
}

/** Null where requests are active and none has finished. */
function testForSome(call: Call, requests: unknown, some: boolean): Completion[] | null {
  return poll(call, NO_COMM, () => {
    const batch = new Batch(requests);
    const places = batch.select(some, false);
    const report = (): Completion[] => {
      batch.record(true, true);
      return batch.complete(places);
    };
    return { missed: places.length === 0 && batch.ops.length > 0 ? batch.target : null, report };
  });
}

/** MPI_Waitall: blocks until every request is complete, and returns their statuses in order. */
export function waitAll(requests: readonly Request[]): Status[] {
  return traced(communicating("waitAll", "MPI_Waitall"), () => {
    const batch = new Batch(requests);
    batch.record(false, false);
    batch.waitForAll();
    return batch.completeAll();
  });
}

/** MPI_Waitany: blocks until one active request is complete. The index is UNDEFINED where none was active. */
export function waitAny(requests: readonly Request[]): Completion {
  return waitForSome(communicating("waitAny", "MPI_Waitany"), requests, false)[0] ?? noneActive();
}

/** MPI_Waitsome: blocks until an active request is complete, and returns all that are. Empty where none was active. */
export function waitSome(requests: readonly Request[]): Completion[] {
  return waitForSome(communicating("waitSome", "MPI_Waitsome"), requests, true);
}

/** MPI_Testall: completes all the requests if all have finished. Otherwise it completes none, and returns null. */
export function testAll(requests: readonly Request[]): Status[] | null {
  return poll(communicating("testAll", "MPI_Testall"), NO_COMM, () => {
    const batch = new Batch(requests);
    const done = batch.allDone();
    const report = (): Status[] | null => {
      batch.record(false, true);
      return done ? batch.completeAll() : null;
    };
    return { missed: done ? null : batch.target, report };
  });
}

/** MPI_Testany: completes one finished request, or returns null. The index is UNDEFINED where none was active. */
export function testAny(requests: readonly Request[]): Completion | null {
  const completions = testForSome(communicating("testAny", "MPI_Testany"), requests, false);
  return completions && (completions[0] ?? noneActive());
}

/** MPI_Testsome: completes the requests that have finished, which may be none. */
export function testSome(requests: readonly Request[]): Completion[] {
  return testForSome(communicating("testSome", "MPI_Testsome"), requests, true) ?? [];
}

/** MPI_Startall: starts the persistent requests, in order. */
export function startAll(requests: readonly PersistentRequest[]): void {
  traced(communicating("startAll", "MPI_Startall"), () => {
    const states = requestsOf(requests);
    for (const state of states) state.startable();
    for (const state of states) state.start();
  });
}
