// Sends and receives that hand out a request.
import type { Transfer } from "../../engine/engine";
import { NULL_PEER, type SendMode } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import { takeStaging } from "../buffers/staging-buffers";
import type { CommState } from "../communicators/comm-state";
import { begin, type Call, communicating, fail, leave, tracedOn } from "../core/calls";
import { run } from "../core/run";
import { type PersistentRequest, persistentRequest, type Request, requestFor } from "./request";
import type { Activity } from "./request-state";
import { EMPTY_STATUS, PROC_NULL_STATUS, type Status } from "./status";
import {
  checkApart,
  deliver,
  describe,
  type End,
  type Exchange,
  receivingEnd,
  sendingEnd,
  startReceive,
  startSend,
  throwIfRevoked,
} from "./transfers";

const IRECV = communicating("irecv", "MPI_Irecv");
const RECV_INIT = communicating("recvInit", "MPI_Recv_init");

/** A send, or without a mode a receive. One class serves both, which keeps the code that completes them quick. */
class PendingMessage implements Activity {
  readonly op = run.recorder.ops;
  readonly kind: "send" | "receive";
  readonly transfer: Transfer | null;
  readonly buffered: Transfer | null;
  readonly claims: Claim[] = [];
  /** A message reaches the program's buffer only on completion, so a change before that can only be the program's. */
  private readonly staging: Uint8Array | null;

  constructor(
    private readonly end: End,
    mode: SendMode | null,
    copied = false,
  ) {
    if (mode === null) {
      this.kind = "receive";
      this.staging = takeStaging(end.peer === NULL_PEER ? 0 : end.region.size);
      this.buffered = null;
      this.transfer = startReceive(end, this.staging, this.claims);
    } else {
      this.kind = "send";
      this.staging = null;
      this.buffered = startSend(end, mode, this.claims, copied);
      this.transfer = mode !== "buffered" || this.buffered?.error ? this.buffered : null;
    }
  }

  conclude(): Status {
    const { end, transfer, staging } = this;
    if (end.peer === NULL_PEER) throwIfRevoked(end.comm);
    if (staging === null) return EMPTY_STATUS;
    return transfer ? deliver(transfer, end.region, staging, this.op) : PROC_NULL_STATUS;
  }

  describe(): string {
    return describe(this.end, this.kind === "send");
  }
}

export function isend(
  call: Call,
  mode: SendMode,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): Request {
  const site = begin(call, comm.handle);
  let activity: Activity;
  try {
    activity = new PendingMessage(sendingEnd(comm, buffer, dest, tag), mode);
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
  return requestFor(activity);
}

export function irecv(comm: CommState, buffer: unknown, source: number, tag: number): Request {
  const site = begin(IRECV, comm.handle);
  let activity: Activity;
  try {
    activity = new PendingMessage(receivingEnd(comm, buffer, source, tag), null);
  } catch (error) {
    throw fail(error, IRECV, site);
  }
  leave();
  return requestFor(activity);
}

export function isendrecv(call: Call, comm: CommState, exchange: Exchange): Request {
  return tracedOn(call, comm.handle, () => {
    const outgoing = sendingEnd(comm, exchange.send, exchange.dest, exchange.sendTag);
    const incoming = receivingEnd(comm, exchange.recv, exchange.source, exchange.recvTag);
    if (!exchange.replace) checkApart(outgoing, incoming);
    const send = new PendingMessage(outgoing, "standard", exchange.replace && incoming.peer !== NULL_PEER);
    return requestFor(send, new PendingMessage(incoming, null));
  });
}

export function sendInit(
  call: Call,
  mode: SendMode,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): PersistentRequest {
  return tracedOn(call, comm.handle, () => {
    const end = sendingEnd(comm, buffer, dest, tag);
    const description = `${mode === "standard" ? "" : `${mode} `}${describe(end, true)}`;
    return persistentRequest(comm, description, () => new PendingMessage(end, mode));
  });
}

export function recvInit(comm: CommState, buffer: unknown, source: number, tag: number): PersistentRequest {
  return tracedOn(RECV_INIT, comm.handle, () => {
    const end = receivingEnd(comm, buffer, source, tag);
    return persistentRequest(comm, describe(end, false), () => new PendingMessage(end, null));
  });
}
