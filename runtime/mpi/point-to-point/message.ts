// Matched probes, and the messages that they reserve.
import type { Transfer } from "../../engine/engine";
import { NULL_PEER, type Site } from "../../trace/events";
import type { Buffer } from "../buffers/buffer";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { takeStaging } from "../buffers/staging-buffers";
import { type CommState, receiveTag } from "../communicators/comm-state";
import { type Call, communicating, tracedOn } from "../core/calls";
import { DESCRIBE, Described, type Description } from "../core/described";
import { mpiError, type Related } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { pollForMessage } from "./probe";
import { type Request, requestFor } from "./request";
import { PROC_NULL_STATUS, type Status, statusOf } from "./status";
import { deliver, finish, throwIfRevoked } from "./transfers";

const MPROBE = communicating("mprobe", "MPI_Mprobe");
const IMPROBE = communicating("improbe", "MPI_Improbe");
const MRECV = communicating("recv", "MPI_Mrecv");
const IMRECV = communicating("irecv", "MPI_Imrecv");

/** Null only for a poll, when another thread has taken the message that it saw. */
function reserve(comm: CommState, from: number, withTag: number, polling: boolean): Message | null {
  const source = comm.live().source(from);
  const tag = receiveTag(withTag);
  const op = run.recorder.nextOp();
  run.recorder.recv(op, comm.handle, source, tag, true, -1, -1);
  if (source === NULL_PEER) {
    throwIfRevoked(comm);
    return new Message(comm.handle, op, null);
  }
  const { engine } = run;
  const transfer = engine.reserve(comm.context, source, tag, op);
  if (polling && run.world.isShared && !engine.test([transfer]) && engine.cancel(transfer)) {
    run.recorder.note({ kind: "cancelled", op });
    return null;
  }
  finish(transfer);
  return new Message(comm.handle, op, transfer);
}

export function mprobe(comm: CommState, source: number, tag: number): Message {
  return tracedOn(MPROBE, comm.handle, () => reserve(comm, source, tag, false) as Message);
}

export function improbe(comm: CommState, source: number, tag: number): Message | null {
  return pollForMessage(IMPROBE, comm, source, tag, (seen) => reserve(comm, seen.source, seen.tag, true));
}

/** MPI_Message: a message that `mprobe` or `improbe` has reserved, so that no other receive can get it. */
export class Message extends Described {
  /** Its source, tag and length. */
  readonly status: Status;
  readonly #comm: number;
  readonly #op: number;
  /** Null for PROC_NULL. */
  readonly #reserved: Transfer | null;
  #receivedBy: Related | null = null;

  /** @internal */
  constructor(comm: number, op: number, reserved: Transfer | null) {
    super();
    this.status = reserved ? statusOf(reserved) : PROC_NULL_STATUS;
    this.#comm = comm;
    this.#op = op;
    this.#reserved = reserved;
  }

  /** MPI_Mrecv: receives the message into `buffer`. Only now can a synchronous send of it end. */
  recv(buffer: Buffer): Status {
    return tracedOn(MRECV, this.#comm, (site) => {
      const region = this.#accept(MRECV, site, buffer);
      if (!this.#reserved) return PROC_NULL_STATUS;
      run.claims.check(this.#op, [region], true);
      const into = region.view ?? takeStaging(region.size);
      const transfer = run.engine.receiveReserved(this.#reserved, into);
      finish(transfer);
      return deliver(transfer, region, into, this.#op);
    });
  }

  /** MPI_Imrecv: starts a `recv`. Neither read nor change `buffer` until the request completes. */
  irecv(buffer: Buffer): Request {
    return tracedOn(IMRECV, this.#comm, (site) => {
      const region = this.#accept(IMRECV, site, buffer);
      const reserved = this.#reserved;
      const op = run.recorder.nextOp();
      run.recorder.note({ kind: "transfer", what: "unknown", op, comm: this.#comm, blocking: false });
      const into = takeStaging(region.size);
      const claims = reserved ? [run.claims.claim(op, [region], true, true, true)] : [];
      const transfer = reserved && run.engine.receiveReserved(reserved, into);
      return requestFor({
        op,
        kind: "receive",
        transfer,
        claims,
        conclude: () => (transfer ? deliver(transfer, region, into, this.#op) : PROC_NULL_STATUS),
        describe: () => `receive of a reserved message: ${this.status}`,
      });
    });
  }

  #accept(call: Call, site: Site | null, buffer: Buffer): Region {
    if (this.#receivedBy) {
      throw mpiError("MPI_ERR_REQUEST", "the message has already been received", { related: [this.#receivedBy] });
    }
    const region = regionOf(buffer, "the receive buffer", this.#reserved ? "write" : "none");
    this.#receivedBy = { call: call.name, site, label: "received here" };
    run.recorder.note({ kind: "mrecv", op: this.#op, type: traceHandle(region.map), count: region.count });
    return region;
  }

  /** @internal */
  [DESCRIBE](): Description {
    const received = this.#receivedBy !== null;
    return {
      summary: `Message, ${received ? "received" : "not yet received"}: ${this.status}`,
      fields: { status: this.status, received },
    };
  }
}
