import type { Transfer } from "../../engine/engine";
import { NO_COMM } from "../../trace/events";
import type { CommState } from "../communicators/comm-state";
import { badArgument, list } from "../core/arguments";
import { type Call, communicating, enter, fail, leave, poll, traced } from "../core/calls";
import { DESCRIBE, Described, type Description, STATE } from "../core/described";
import { run } from "../core/run";
import { type Activity, RequestState } from "./request-state";
import { waitShort } from "./short-waits";
import type { Status } from "./status";

export type { Activity };

const WAIT = communicating("wait", "MPI_Wait");
const TEST = communicating("test", "MPI_Test");
const GET_STATUS = communicating("getStatus", "MPI_Request_get_status");
const START = communicating("start", "MPI_Start");

/** MPI_Request: a nonblocking operation. Leave its buffer alone until the request is completed or freed. */
export class Request extends Described {
  /** @internal */
  readonly [STATE]: RequestState;

  /** @internal */
  constructor(state: RequestState) {
    super();
    this[STATE] = state;
  }

  /** MPI_Wait: blocks until the operation is over. On a completed request it returns an empty status at once. */
  wait(): Status {
    const site = run.host.site(WAIT.method);
    const statuses = waitShort(WAIT, site, [this[STATE]]);
    if (statuses) return statuses[0];
    enter(WAIT, site, NO_COMM);
    let status: Status;
    try {
      const state = this[STATE].live();
      const ops: number[] = [];
      const transfers: Transfer[] = [];
      state.collect(ops, transfers);
      if (ops.length > 0) run.recorder.await(ops, false, false);
      else state.noteIfNeverStarted();
      for (let i = 0; i < transfers.length; i++) run.engine.wait(transfers[i]);
      status = state.complete();
    } catch (error) {
      throw fail(error, WAIT, site);
    }
    leave();
    return status;
  }

  /** MPI_Test: completes the request and returns its status if the operation is over, and null if it is not. */
  test(): Status | null {
    return test(TEST, this[STATE]);
  }

  /** MPI_Request_get_status: like `test`, but the request stays active, and must still be completed or freed. */
  getStatus(): Status | null {
    return test(GET_STATUS, this[STATE]);
  }

  /** MPI_Cancel: withdraws the operation unless it is matched. Complete the request to learn which, from its status. */
  cancel(): void {
    traced(communicating("cancel", "MPI_Cancel"), () => this[STATE].cancel());
  }

  /** MPI_Request_free: gives up the request. An operation that is under way still finishes. */
  free(): void {
    traced(communicating("free", "MPI_Request_free"), (site) => this[STATE].free(site));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { activity, second, persistence, isFreed } = this[STATE];
    const idle = persistence ? "inactive" : "completed";
    const state = isFreed ? "freed" : activity ? "active" : idle;
    const parts = [activity, second].flatMap((part) => part?.describe() ?? []);
    const operation = persistence?.description ?? parts.join(", and ");
    return {
      summary: `${persistence ? "Persistent request" : "Request"}, ${state}${operation ? `: ${operation}` : ""}`,
      fields: { state, ...(operation && { operation }) },
    };
  }
}

// `await` reads `then`. A request is no promise, but the finding for its leak can then say why `await` did not help.
const awaited = new WeakSet<Activity>();
// biome-ignore lint/suspicious/noThenProperty: it is always undefined
Object.defineProperty(Request.prototype, "then", {
  get(this: Partial<Request>): undefined {
    const activity = this[STATE]?.activity;
    if (!activity || awaited.has(activity) || run.recorder.muted) return undefined;
    awaited.add(activity);
    run.recorder.note({ kind: "awaited", op: activity.op });
    return undefined;
  },
});

function test(call: Call, state: RequestState): Status | null {
  return poll(call, NO_COMM, () => {
    const ops: number[] = [];
    const transfers: Transfer[] = [];
    state.live().collect(ops, transfers);
    const missed = transfers.length > 0 && !run.engine.test(transfers) ? ops[0] : null;
    const report = (): Status | null => {
      if (ops.length > 0) run.recorder.await(ops, false, true);
      else state.noteIfNeverStarted();
      if (missed !== null) return null;
      return call === TEST ? state.complete() : state.peek();
    };
    return { missed, report };
  });
}

/** A request from a call such as `sendInit`, which is started and completed any number of times, and then freed. */
export class PersistentRequest extends Request {
  /** MPI_Start: begins the operation, with what the buffer holds now. */
  start(): void {
    traced(START, () => this[STATE].start());
  }
}

const NULL_REQUEST = new RequestState(null);

/** A null entry is MPI_REQUEST_NULL. */
export function requestsOf(requests: unknown): RequestState[] {
  const given = Array.isArray(requests) ? requests : list(requests, "requests");
  const states: RequestState[] = [];
  for (let i = 0; i < given.length; i++) {
    const request: unknown = given[i];
    if (request instanceof Request) states.push(request[STATE].live());
    else if (request === null) states.push(NULL_REQUEST);
    else throw notARequest(request, i);
  }
  return states;
}

/** Null unless it is an array of requests. */
export function plainRequestsOf(requests: unknown): RequestState[] | null {
  if (!Array.isArray(requests)) return null;
  const states: RequestState[] = [];
  for (let i = 0; i < requests.length; i++) {
    const request: unknown = requests[i];
    if (!(request instanceof Request)) return null;
    states[i] = request[STATE];
  }
  return states;
}

function notARequest(value: unknown, index: number): Error {
  const help = value === undefined ? "only the nonblocking calls, such as isend, return a request." : undefined;
  return badArgument("MPI_ERR_REQUEST", `requests[${index}]`, value, "it must be a Request", help);
}

export function requestFor(activity: Activity, second: Activity | null = null): Request {
  return new Request(new RequestState(activity, second));
}

export function persistentRequest(comm: CommState, description: string, start: () => Activity): PersistentRequest {
  const handle = run.engine.nextHandle();
  run.recorder.note({ kind: "persistent", handle, description });
  comm.hold();
  return new PersistentRequest(new RequestState(null, null, { handle, comm, description, begin: start }));
}
