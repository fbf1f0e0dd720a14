// The blocking sends and receives. Each tries the engine's short path first. Loops repeat them, so they make no closures.
import { BLOCKING, ENTERS, LEAVES, type ShortPath, type Transfer } from "../../engine/engine";
import { NULL_PEER, type SendMode } from "../../trace/events";
import { overlap } from "../buffers/footprint";
import { takeStaging } from "../buffers/staging-buffers";
import type { CommState } from "../communicators/comm-state";
import { type Call, communicating, enter, fail, leave } from "../core/calls";
import { run } from "../core/run";
import { type SiteCall, sendShort, shortCall, WHOLE_CALL } from "./short-calls";
import { PROC_NULL_STATUS, type Status } from "./status";
import {
  checkApart,
  deliver,
  type End,
  type Exchange,
  finish,
  receivingEnd,
  sendingEnd,
  startReceive,
  startSend,
  throwIfRevoked,
} from "./transfers";

const RECV = communicating("recv", "MPI_Recv");

export function send(call: Call, mode: SendMode, comm: CommState, buffer: unknown, dest: number, tag: number): void {
  const site = run.host.site(call.method);
  const path = run.engine.shortPath;
  if (path !== undefined && mode === "standard") {
    const short = shortCall(call, site, WHOLE_CALL, comm, false, buffer, dest, tag);
    if (short !== null && sendShort(path, short) !== null) return;
  }
  enter(call, site, comm.handle);
  try {
    const transfer = startSend(sendingEnd(comm, buffer, dest, tag), run.recorder.nextOp(), mode, null);
    if (!transfer) throwIfRevoked(comm);
    // A buffered send waits only to report its error.
    else if (mode !== "buffered" || transfer.error) finish(transfer);
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
}

export function recv(comm: CommState, buffer: unknown, source: number, tag: number): Status {
  const site = run.host.site(RECV.method);
  const path = run.engine.shortPath;
  if (path !== undefined) {
    const short = shortCall(RECV, site, WHOLE_CALL, comm, true, buffer, source, tag);
    const status = short === null ? null : receiveShort(path, short);
    if (status !== null) return status;
  }
  enter(RECV, site, comm.handle);
  let status: Status;
  try {
    status = receive(receivingEnd(comm, buffer, source, tag), null);
  } catch (error) {
    throw fail(error, RECV, site);
  }
  leave();
  return status;
}

/** Receives, and leaves the call. Null where nothing has been done. */
function receiveShort(path: ShortPath, short: SiteCall): Status | null {
  const { region } = short;
  if (region.view === null && region.size > path.maxBytes) return null;
  const op = run.recorder.ops;
  if (short.peer === NULL_PEER) return path.recv(short, null) && PROC_NULL_STATUS;
  const into = region.view ?? takeStaging(region.size);
  const transfer = path.recv(short, into);
  if (transfer === null) return null;
  if (transfer.done) return deliver(transfer, region, into, op);
  let status: Status;
  try {
    finish(transfer);
    status = deliver(transfer, region, into, op);
  } catch (error) {
    throw fail(error, short.call, short.site);
  }
  leave();
  return status;
}

/** With a `sent`, both halves are finished even where one fails, so that a live peer is never left waiting. */
function receive(end: End, sent: Transfer | null): Status {
  const { region } = end;
  const op = run.recorder.nextOp();
  const into = region.view ?? takeStaging(region.size);
  const received = startReceive(end, op, into, null);
  if (sent) run.engine.wait(sent);
  if (received) finish(received);
  else throwIfRevoked(end.comm);
  const status = received ? deliver(received, region, into, op) : PROC_NULL_STATUS;
  if (sent?.error) throw sent.error;
  return status;
}

export function sendrecv(call: Call, comm: CommState, exchange: Exchange): Status {
  const site = run.host.site(call.method);
  const path = run.engine.shortPath;
  const first =
    path && shortCall(call, site, BLOCKING | ENTERS, comm, false, exchange.send, exchange.dest, exchange.sendTag);
  const second =
    first && shortCall(call, site, BLOCKING | LEAVES, comm, true, exchange.recv, exchange.source, exchange.recvTag);
  const hasSent = second && (exchange.replace || !overlap(first.region, second.region)) && sendShort(path, first);
  let status = hasSent ? receiveShort(path, second) : null;
  if (status) return status;

  if (!hasSent) enter(call, site, comm.handle);
  try {
    const outgoing = sendingEnd(comm, exchange.send, exchange.dest, exchange.sendTag);
    const incoming = receivingEnd(comm, exchange.recv, exchange.source, exchange.recvTag);
    if (!exchange.replace) checkApart(outgoing, incoming);
    const copied = exchange.replace && incoming.peer !== NULL_PEER;
    status = receive(incoming, hasSent ? null : startSend(outgoing, run.recorder.nextOp(), "standard", null, copied));
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
  return status;
}
