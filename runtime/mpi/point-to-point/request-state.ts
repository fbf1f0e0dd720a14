// The life of a request, from its start to its completion.
import { PROC_FAILED_PENDING, type Transfer } from "../../engine/engine";
import type { Site } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import type { CommState } from "../communicators/comm-state";
import { isMpiFailure } from "../core/calls";
import { mpiError, type Related } from "../core/errors";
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

function isCancelled({ transfer, buffered }: Activity): boolean {
  return (transfer ?? buffered)?.cancelled === true;
}

/** The engine has said that it is done. After a death, a wildcard receive may be still pending all the same. */
export function releaseBuffers({ transfer, claims }: Activity): void {
  if (transfer?.error?.errorClass === PROC_FAILED_PENDING) throw transfer.error;
  for (let i = 0; i < claims.length; i++) {
    run.claims.verify(claims[i]);
    run.claims.release(claims[i]);
  }
}

/** An operation whose buffers are the program's again, and whose result is kept for the call that completes it. */
function finishedEarly(activity: Activity): Activity {
  const { op, kind, transfer, buffered } = activity;
  releaseBuffers(activity);
  run.recorder.note({ kind: "finished", op });
  let conclude: () => Status;
  try {
    if (transfer?.error) throw transfer.error;
    const status = isCancelled(activity) ? CANCELLED_STATUS : activity.conclude();
    conclude = () => status;
  } catch (error) {
    conclude = () => {
      throw error;
    };
  }
  return { op, kind, transfer, buffered, claims: [], conclude, describe: () => activity.describe() };
}

export class RequestState {
  private freedBy: Related | null = null;
  /** What has been recorded of a persistent request so far. */
  private use: "none" | "awaited" | "started" = "none";

  /** MPI_Isendrecv has two operations: `second` takes the place of `activity` when that completes. */
  constructor(
    public activity: Activity | null,
    public second: Activity | null = null,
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

  /** Adds what must finish before the request can complete. */
  collect(ops: number[], transfers: Transfer[]): void {
    const { activity, second } = this;
    if (activity === null) return;
    ops.push(activity.op);
    if (activity.transfer) transfers.push(activity.transfer);
    if (second === null) return;
    ops.push(second.op);
    if (second.transfer) transfers.push(second.transfer);
  }

  /** Waiting for a persistent request that was never started is allowed, but it often explains a deadlock. */
  noteIfNeverStarted(): void {
    if (this.persistence === null || this.use !== "none") return;
    this.use = "awaited";
    run.recorder.note({ kind: "inactive", handle: this.persistence.handle });
  }

  /** Tells the program that the request is over. The engine has said so. */
  complete(): Status {
    if (this.second === null) return this.completeFirst();
    try {
      this.completeFirst();
    } catch (error) {
      this.completeFirst();
      throw error;
    }
    return this.completeFirst();
  }

  completeFirst(): Status {
    const { activity } = this;
    if (activity === null) return EMPTY_STATUS;
    const cancelled = isCancelled(activity);
    releaseBuffers(activity);
    this.activity = this.second;
    this.second = null;
    run.recorder.complete(activity.op, cancelled);
    if (activity.transfer?.error) throw activity.transfer.error;
    return cancelled ? CANCELLED_STATUS : activity.conclude();
  }

  /** As `complete`, but the request stays active. */
  peek(): Status {
    this.activity &&= finishedEarly(this.activity);
    this.second &&= finishedEarly(this.second);
    const status = this.activity?.conclude() ?? EMPTY_STATUS;
    return this.second?.conclude() ?? status;
  }

  cancel(): void {
    for (const { op, transfer, buffered } of this.messages("cancelled")) {
      const message = transfer ?? buffered;
      run.recorder.note({ kind: "cancel", op });
      if (message && run.engine.cancel(message)) run.recorder.note({ kind: "cancelled", op });
    }
  }

  free(site: Site | null): void {
    const { persistence } = this.live();
    if (this.activity || !persistence) this.messages("freed").forEach(abandon);
    this.activity = null;
    this.second = null;
    if (persistence) {
      run.recorder.note({ kind: "free", handle: persistence.handle });
      persistence.comm.dropHold();
    }
    this.freedBy = { call: "MPI_Request_free", site, label: "freed here" };
  }

  /** Throws unless it can be started. */
  startable(): Persistence {
    const { persistence, activity } = this.live();
    if (!persistence) {
      throw mpiError("MPI_ERR_REQUEST", "only a persistent request, from a call such as sendInit, can be started");
    }
    if (!activity) return persistence;
    const help = "complete the request with wait() or test() before starting it again.";
    throw mpiError("MPI_ERR_REQUEST", "the persistent request is still active", { help });
  }

  start(): void {
    const persistence = this.startable();
    this.activity = persistence.begin();
    if (this.use !== "started")
      run.recorder.note({ kind: "started", handle: persistence.handle, op: this.activity.op });
    this.use = "started";
  }

  /** Its sends and receives. Throws where it has none. */
  private messages(verb: string): Activity[] {
    const { activity, second } = this.live();
    if (!activity) {
      const state = this.persistence ? "is not active" : "has already completed";
      const help = this.persistence ? undefined : "wait() and a successful test() release a request by themselves.";
      throw mpiError("MPI_ERR_REQUEST", `the request ${state}, so it cannot be ${verb}`, { help });
    }
    if (activity.kind === "send" || activity.kind === "receive") return second ? [activity, second] : [activity];
    const what = activity.kind === "collective" ? "nonblocking collective" : "one-sided access";
    const help = "complete it with wait() or test().";
    throw mpiError("MPI_ERR_REQUEST", `the request of a ${what} cannot be ${verb}`, { help });
  }
}

/** Completes all of the requests, even where one throws. */
export function completeAll(states: readonly RequestState[]): Status[] {
  const statuses: Status[] = [];
  try {
    for (let i = 0; i < states.length; i++) statuses.push(states[i].complete());
  } catch (error) {
    if (isMpiFailure(error)) completeRest(states.slice(statuses.length + 1));
    throw error;
  }
  return statuses;
}

/** The call throws the first failure, and so drops any later one. */
export function completeRest(states: readonly RequestState[]): void {
  for (const state of states) {
    try {
      state.complete();
    } catch (error) {
      if (!isMpiFailure(error)) throw error;
    }
  }
}

function abandon(activity: Activity): void {
  const { op, kind, transfer, claims } = activity;
  for (const claim of claims) run.claims.release(claim);
  run.recorder.note({ kind: "abandoned", op });
  if (kind !== "receive" || !transfer) return;
  // Looking at `done` decides nothing here: the data just appears, as if the engine had written it.
  run.freedReceives.push(() => {
    if (!transfer.done || transfer.error?.errorClass === PROC_FAILED_PENDING) return false;
    try {
      if (!transfer.cancelled && !transfer.error) activity.conclude();
    } catch (error) {
      // A freed request has no call to report its truncation in.
      if (!isMpiFailure(error)) throw error;
    }
    return true;
  });
}
