// Sends and receives that hand out a request.
import { ENTERS, LEAVES, type ShortPath, type Transfer } from "../../engine/engine";
import { NULL_PEER, type SendMode, type Site } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import { takeStaging } from "../buffers/staging-buffers";
import type { CommState } from "../communicators/comm-state";
import { type Call, communicating, tracedAt, tracedOn } from "../core/calls";
import { run } from "../core/run";
import { type PersistentRequest, persistentRequest, type Request, requestFor } from "./request";
import type { Activity } from "./request-state";
import { type ShortMessage, sendShort, shortCall, shortPart } from "./short-calls";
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

/** A send, or with a staging buffer a receive. One class serves both, which keeps the code that completes them quick. */
class PendingMessage implements Activity {
  readonly kind: "send" | "receive";

  /** A message reaches the program's buffer only on completion, so a change before that can only be the program's. */
  constructor(
    readonly op: number,
    private readonly end: End,
    private readonly staging: Uint8Array | null,
    readonly claims: readonly Claim[],
    readonly transfer: Transfer | null,
    readonly buffered: Transfer | null,
  ) {
    this.kind = staging === null ? "send" : "receive";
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

function beginSend(end: End, mode: SendMode, copied = false): Activity {
  const op = run.recorder.nextOp();
  const claims: Claim[] = [];
  const message = startSend(end, op, mode, claims, copied);
  return new PendingMessage(op, end, null, claims, mode !== "buffered" || message?.error ? message : null, message);
}

function beginReceive(end: End): Activity {
  const op = run.recorder.nextOp();
  const claims: Claim[] = [];
  const staging = takeStaging(end.peer === NULL_PEER ? 0 : end.region.size);
  return new PendingMessage(op, end, staging, claims, startReceive(end, op, staging, claims), null);
}

/** On the engine's short path. Null where nothing has been done. */
function beginShort(path: ShortPath, short: ShortMessage, comm: CommState, receiving: boolean): Activity | null {
  const { region, peer, tag } = short;
  if (region.size > path.maxBytes) return null;
  const op = run.recorder.ops;
  const staging = receiving ? takeStaging(peer === NULL_PEER ? 0 : region.size) : null;
  const transfer = staging ? path.recv(short, staging) : sendShort(path, short);
  if (transfer === null) return null;
  const end = { comm, region, peer, tag };
  if (peer === NULL_PEER) return new PendingMessage(op, end, staging, [], null, null);
  return new PendingMessage(op, end, staging, [run.claims.hold(op, [region], receiving, true)], transfer, null);
}

/** A start of a persistent request on the short path. */
function startShort(end: End, receiving: boolean): Activity | null {
  const path = run.engine.shortPath;
  const short = path && shortPart(end, receiving);
  return short ? beginShort(path, short, end.comm, receiving) : null;
}

export function isend(
  call: Call,
  mode: SendMode,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): Request {
  const site = run.host.site(call.method);
  const path = mode === "standard" ? run.engine.shortPath : undefined;
  const short = path && shortCall(call, site, ENTERS | LEAVES, comm, false, buffer, dest, tag);
  return requestFor(
    (short && beginShort(path, short, comm, false)) ?? isendInFull(call, site, mode, comm, buffer, dest, tag),
  );
}

function isendInFull(
  call: Call,
  site: Site | null,
  mode: SendMode,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): Activity {
  return tracedAt(call, site, comm.handle, () => beginSend(sendingEnd(comm, buffer, dest, tag), mode));
}

export function irecv(comm: CommState, buffer: unknown, source: number, tag: number): Request {
  const site = run.host.site(IRECV.method);
  const path = run.engine.shortPath;
  const short = path && shortCall(IRECV, site, ENTERS | LEAVES, comm, true, buffer, source, tag);
  return requestFor((short && beginShort(path, short, comm, true)) ?? irecvInFull(site, comm, buffer, source, tag));
}

function irecvInFull(site: Site | null, comm: CommState, buffer: unknown, source: number, tag: number): Activity {
  return tracedAt(IRECV, site, comm.handle, () => beginReceive(receivingEnd(comm, buffer, source, tag)));
}

export function isendrecv(call: Call, comm: CommState, exchange: Exchange): Request {
  return tracedOn(call, comm.handle, () => {
    const outgoing = sendingEnd(comm, exchange.send, exchange.dest, exchange.sendTag);
    const incoming = receivingEnd(comm, exchange.recv, exchange.source, exchange.recvTag);
    if (!exchange.replace) checkApart(outgoing, incoming);
    const send = beginSend(outgoing, "standard", exchange.replace && incoming.peer !== NULL_PEER);
    return requestFor(send, beginReceive(incoming));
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
    return persistentRequest(
      comm,
      description,
      () => (mode === "standard" ? startShort(end, false) : null) ?? beginSend(end, mode),
    );
  });
}

export function recvInit(comm: CommState, buffer: unknown, source: number, tag: number): PersistentRequest {
  return tracedOn(RECV_INIT, comm.handle, () => {
    const end = receivingEnd(comm, buffer, source, tag);
    return persistentRequest(comm, describe(end, false), () => startShort(end, true) ?? beginReceive(end));
  });
}
