import type { Transfer } from "../../engine/engine";
import { NO_COMM, type Site } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import type { CommState } from "../communicators/comm-state";
import { badArgument, list } from "../core/arguments";
import { communicating, poll, traced } from "../core/calls";
import { DESCRIBE, Described, type Description, STATE } from "../core/described";
import { MPIError, mpiError, type Related } from "../core/errors";
import { run } from "../core/run";
import { CANCELLED_STATUS, EMPTY_STATUS, type Status } from "./status";

/** A nonblocking operation under way. */
export interface Activity {
  readonly op: number;
  readonly kind: "send" | "receive" | "collective" | "one-sided";
  /** What must be done before it completes; null where nothing must. */
  readonly transfer: Transfer | null;
  /** The message of a buffered send, which can be withdrawn though it is not waited for. */
  readonly buffered?: Transfer | null;
  readonly claims: readonly Claim[];
  /** Hands the program what has been received. */
  conclude(): Status;
  describe(): string;
}

export interface Persistence {
  readonly handle: number;
  readonly comm: CommState;
  readonly description: string;
  begin(): Activity;
}

export class RequestState {
  private freedBy: Related | null = null;

  constructor(
    public activity: Activity | null,
    readonly persistence: Persistence | null = null,
  ) {}

  get isFreed(): boolean {
    return this.freedBy !== null;
  }

  live(): this {
    if (!this.freedBy) return this;
    const help = "a freed request cannot be used again; either wait for a request or free it.";
    throw mpiError("MPI_ERR_REQUEST", "the request has been freed", { related: [this.freedBy], help });
  }

  /** Tells the program that the operation is over. The engine has said so. */
  complete(): Status {
    const { activity } = this;
    if (!activity) return EMPTY_STATUS;
    const cancelled = (activity.transfer ?? activity.buffered)?.cancelled ?? false;
    for (const claim of activity.claims) run.claims.verify(claim);
    this.deactivate(activity);
    run.recorder.complete(activity.op, cancelled);
    if (activity.transfer?.error) throw activity.transfer.error;
    return cancelled ? CANCELLED_STATUS : activity.conclude();
  }

  cancel(): void {
    const { op, transfer, buffered } = this.pointToPoint("cancelled");
    const message = transfer ?? buffered;
    if (message && run.engine.cancel(message)) run.recorder.note({ kind: "cancelled", op });
  }

  free(site: Site | null): void {
    const { persistence } = this.live();
    if (this.activity || !persistence) this.abandon(this.pointToPoint("freed"));
    if (persistence) {
      run.recorder.note({ kind: "free", handle: persistence.handle });
      persistence.comm.letGo();
    }
    this.freedBy = { call: "MPI_Request_free", site, label: "freed here" };
  }

  /** Throws unless it can be started. */
  startable(): Persistence {
    const { persistence, activity } = this.live();
    if (!persistence) throw mpiError("MPI_ERR_REQUEST", "only a request from sendInit or recvInit can be started");
    if (!activity) return persistence;
    const help = "complete the request with wait() or test() before starting it again.";
    throw mpiError("MPI_ERR_REQUEST", "the persistent request is still active", { help });
  }

  start(): void {
    this.activity = this.startable().begin();
  }

  private pointToPoint(verb: string): Activity {
    const { activity } = this.live();
    if (!activity) {
      const state = this.persistence ? "is not active" : "has already completed";
      const help = this.persistence ? undefined : "wait() and a successful test() release a request by themselves.";
      throw mpiError("MPI_ERR_REQUEST", `the request ${state}, so it cannot be ${verb}`, { help });
    }
    if (activity.kind === "send" || activity.kind === "receive") return activity;
    const what = activity.kind === "collective" ? "nonblocking collective" : "one-sided access";
    const help = "complete it with wait() or test().";
    throw mpiError("MPI_ERR_REQUEST", `the request of a ${what} cannot be ${verb}`, { help });
  }

  private deactivate({ claims }: Activity): void {
    for (const claim of claims) run.claims.release(claim);
    this.activity = null;
  }

  private abandon(activity: Activity): void {
    const { op, kind, transfer } = activity;
    this.deactivate(activity);
    run.recorder.note({ kind: "abandoned", op });
    if (kind !== "receive" || !transfer) return;
    // Looking at `done` decides nothing here: the data just appears, as if the engine had written it.
    run.strays.push(() => {
      try {
        if (transfer.done && !transfer.cancelled && !transfer.error) activity.conclude();
      } catch (error) {
        // A freed request has no call to report its truncation in.
        if (!(error instanceof MPIError)) throw error;
      }
      return transfer.done;
    });
  }
}

const WAIT = communicating("wait", "MPI_Wait");
const TEST = communicating("test", "MPI_Test");
const START = communicating("start", "MPI_Start");

/** MPI_Request: a nonblocking operation. Its buffer is off limits until the request is completed or freed. */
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
    return traced(WAIT, () => {
      const state = this[STATE].live();
      const { activity } = state;
      if (activity) run.recorder.await([activity.op], false, false);
      if (activity?.transfer) run.engine.wait(activity.transfer);
      return state.complete();
    });
  }

  /** MPI_Test: completes the request and returns its status if the operation is over, and null if it is not. */
  test(): Status | null {
    return poll(TEST, NO_COMM, () => {
      const state = this[STATE].live();
      const { activity } = state;
      const missed = activity?.transfer && !run.engine.test([activity.transfer]) ? activity.op : null;
      const report = (): Status | null => {
        if (activity) run.recorder.await([activity.op], false, true);
        return missed === null ? state.complete() : null;
      };
      return { missed, report };
    });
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
    const { activity, persistence, isFreed } = this[STATE];
    const idle = persistence ? "inactive" : "completed";
    const state = isFreed ? "freed" : activity ? "active" : idle;
    const operation = persistence?.description ?? activity?.describe();
    return {
      summary: `${persistence ? "Persistent request" : "Request"}, ${state}${operation ? `: ${operation}` : ""}`,
      fields: { state, ...(operation && { operation }) },
    };
  }
}

/** A request from `sendInit` or `recvInit`, which is started and completed any number of times, and then freed. */
export class PersistentRequest extends Request {
  /** MPI_Start: begins the operation, with what the buffer holds now. */
  start(): void {
    traced(START, () => this[STATE].start());
  }
}

const NULL_REQUEST = new RequestState(null);

/** A null entry is MPI_REQUEST_NULL. */
export function requestsOf(requests: unknown): RequestState[] {
  return list(requests, "requests").map((request, i) => {
    if (request instanceof Request) return request[STATE].live();
    if (request === null) return NULL_REQUEST;
    const help = request === undefined ? "only the nonblocking calls, such as isend, return a request." : undefined;
    throw badArgument("MPI_ERR_REQUEST", `requests[${i}]`, request, "it must be a Request", help);
  });
}

export function requestFor(activity: Activity): Request {
  return new Request(new RequestState(activity));
}

export function persistentRequest(comm: CommState, description: string, begin: () => Activity): PersistentRequest {
  const handle = run.engine.nextHandle();
  run.recorder.note({ kind: "persistent", handle, description });
  comm.hold();
  return new PersistentRequest(new RequestState(null, { handle, comm, description, begin }));
}
