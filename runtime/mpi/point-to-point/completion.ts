// Completing several requests in one call.
import type { Transfer } from "../../engine/engine";
import { NO_COMM } from "../../trace/events";
import { UNDEFINED } from "../constants";
import { type Call, communicating, enter, fail, isMpiFailure, leave, poll, traced } from "../core/calls";
import { run } from "../core/run";
import { type PersistentRequest, plainRequestsOf, type Request, requestsOf } from "./request";
import { completeAll, type RequestState } from "./request-state";
import { waitShort } from "./short-waits";
import { EMPTY_STATUS, type Status } from "./status";

/** A request that has completed, by its place in the list. */
export interface Completion {
  index: number;
  status: Status;
}

const WAIT_ALL = communicating("waitAll", "MPI_Waitall");
const START_ALL = communicating("startAll", "MPI_Startall");

/** Completes the requests at these places, all of them even where one throws. */
function complete(states: readonly RequestState[], places: Iterable<number>): Completion[] {
  const completions: Completion[] = [];
  let failure: unknown = null;
  for (const index of places) {
    try {
      completions.push({ index, status: states[index].complete() });
    } catch (error) {
      if (!isMpiFailure(error)) throw error;
      failure ??= error;
    }
  }
  if (failure) throw failure;
  return completions;
}

function recordAwait(states: readonly RequestState[], ops: readonly number[], any: boolean, polling: boolean): void {
  if (ops.length > 0) run.recorder.await(ops, any, polling);
  if (ops.length < states.length) for (const state of states) state.noteIfNeverStarted();
}

/** The active requests of a list, each by the operation that it must finish next. */
class Selection {
  readonly ops: number[] = [];
  /** The places of the requests that have nothing to wait for. */
  private readonly ready: number[] = [];
  private readonly transfers: Transfer[] = [];
  /** The place of each transfer's request. */
  private readonly places: number[] = [];

  constructor(states: readonly RequestState[]) {
    states.forEach(({ activity }, place) => {
      if (!activity) return;
      this.ops.push(activity.op);
      if (activity.transfer) this.transfers.push(activity.transfer);
      (activity.transfer ? this.places : this.ready).push(place);
    });
  }

  /** The places of one finished operation, or of `some`. */
  select(some: boolean, block: boolean): number[] {
    const { ready, transfers, places } = this;
    if (!some && ready.length > 0) return [ready[0]];
    const done = transfers.length === 0 ? [] : run.engine.select(transfers, some, block && ready.length === 0);
    return [...ready, ...done.map((i) => places[i])].sort((a, b) => a - b);
  }
}

/** Where the finished operation is only the first of its request's two, the request stays active. */
function completeSelected(states: readonly RequestState[], places: readonly number[]): Completion[] {
  const whole = places.filter((place) => states[place].second === null);
  for (const place of places) if (states[place].second !== null) states[place].completeFirst();
  return complete(states, whole);
}

/** One request's failure ends the wait, since the others may depend on what this rank does about it. */
function waitUntilAllOrFailure(states: readonly RequestState[], transfers: readonly Transfer[]): void {
  for (let waiting = transfers; waiting.length > 0; ) {
    const done = new Set(run.engine.select(waiting, true, true).map((i) => waiting[i]));
    waiting = waiting.filter((transfer) => !done.has(transfer));
    if (![...done].some(({ error }) => error)) continue;
    const unfinished = new Set<Transfer | null | undefined>(waiting);
    const isOver = ({ activity, second }: RequestState): boolean =>
      !unfinished.has(activity?.transfer) && !unfinished.has(second?.transfer);
    completeAll(states.filter(isOver));
  }
}

function noneActive(): Completion {
  return { index: UNDEFINED, status: EMPTY_STATUS };
}

function waitForSome(call: Call, requests: unknown, some: boolean): Completion[] {
  return traced(call, () => {
    const states = requestsOf(requests);
    for (;;) {
      const selection = new Selection(states);
      recordAwait(states, selection.ops, true, false);
      const completions = completeSelected(states, selection.select(some, true));
      if (completions.length > 0 || selection.ops.length === 0) return completions;
    }
  });
}

/** Null where requests are active and none has finished. */
function testForSome(call: Call, requests: unknown, some: boolean): Completion[] | null {
  return poll(call, NO_COMM, () => {
    const states = requestsOf(requests);
    const selection = new Selection(states);
    const { ops } = selection;
    const places = selection.select(some, false);
    const report = (): Completion[] | null => {
      recordAwait(states, ops, true, true);
      const completions = completeSelected(states, places);
      return completions.length > 0 || ops.length === 0 ? completions : null;
    };
    return { missed: places.length === 0 && ops.length > 0 ? ops.join() : null, report };
  });
}

/** MPI_Waitall: blocks until every request is complete, and returns their statuses in order. */
export function waitAll(requests: readonly Request[]): Status[] {
  const site = run.host.site(WAIT_ALL.method);
  const plain = plainRequestsOf(requests);
  let statuses = plain && waitShort(WAIT_ALL, site, plain);
  if (statuses) return statuses;
  enter(WAIT_ALL, site, NO_COMM);
  try {
    const states = requestsOf(requests);
    const ops: number[] = [];
    const transfers: Transfer[] = [];
    for (let i = 0; i < states.length; i++) states[i].collect(ops, transfers);
    recordAwait(states, ops, false, false);
    if (run.host.settings.failures.length > 0) waitUntilAllOrFailure(states, transfers);
    else for (let i = 0; i < transfers.length; i++) run.engine.wait(transfers[i]);
    statuses = completeAll(states);
  } catch (error) {
    throw fail(error, WAIT_ALL, site);
  }
  leave();
  return statuses;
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
    const states = requestsOf(requests);
    const ops: number[] = [];
    const transfers: Transfer[] = [];
    for (const state of states) state.collect(ops, transfers);
    const done = transfers.length === 0 || run.engine.test(transfers);
    const report = (): Status[] | null => {
      recordAwait(states, ops, false, true);
      return done ? completeAll(states) : null;
    };
    return { missed: done ? null : ops.join(), report };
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
  traced(START_ALL, () => {
    const states = requestsOf(requests);
    for (let i = 0; i < states.length; i++) states[i].startable();
    for (let i = 0; i < states.length; i++) states[i].start();
  });
}
