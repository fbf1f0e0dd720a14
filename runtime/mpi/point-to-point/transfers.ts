// Starting and finishing sends and receives, and the blocking calls. Calls that loops repeat make no closures.
import type { ShortCall, Transfer } from "../../engine/engine";
import { ANY, NULL_PEER, type SendMode } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import { overlap } from "../buffers/footprint";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { returnStaging, takeStaging } from "../buffers/staging-buffers";
import { type CommState, receiveTag, sendTag } from "../communicators/comm-state";
import { begin, type Call, communicating, enter, fail, leave } from "../core/calls";
import { counted, STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { type AttachedSpace, spaceFor } from "./attached-space";
import { plainRegion, sendShort, shortCall } from "./short-calls";
import { PROC_NULL_STATUS, type Status, statusOf } from "./status";

const RECV = communicating("recv", "MPI_Recv");

/** One end of a message, checked. */
export interface End {
  readonly comm: CommState;
  readonly region: Region;
  readonly peer: number;
  readonly tag: number;
}

export function sendingEnd(comm: CommState, buffer: unknown, dest: number, tag: number): End {
  const peer = comm.live().dest(dest);
  const region = regionOf(buffer, "the send buffer", peer === NULL_PEER ? "none" : "read");
  return { comm, region, peer, tag: sendTag(tag) };
}

export function receivingEnd(comm: CommState, buffer: unknown, source: number, tag: number): End {
  const peer = comm.live().source(source);
  const region = regionOf(buffer, "the receive buffer", peer === NULL_PEER ? "none" : "write");
  return { comm, region, peer, tag: receiveTag(tag) };
}

/** "send of 4 × INT to rank 1, tag 0". */
export function describe({ region, peer, tag }: End, sending: boolean): string {
  const rank = peer === NULL_PEER ? "PROC_NULL" : peer === ANY ? "any rank" : `rank ${peer}`;
  const items = `${region.count} × ${region.type[STATE].label}`;
  const route = sending ? `send of ${items} to ${rank}` : `receive of ${items} from ${rank}`;
  return `${route}, ${tag === ANY ? "any tag" : `tag ${tag}`}`;
}

/** For a call with PROC_NULL, which never reaches the engine. */
export function throwIfRevoked(comm: CommState): void {
  const error = run.engine.recovery?.revocation(comm.context);
  if (error) throw error;
}

/** One operation of a call that has been entered. */
function operationOf({ comm, region, peer, tag }: End, blocking: boolean): ShortCall {
  const type = traceHandle(region.map);
  return {
    name: null,
    site: null,
    blocking,
    comm: comm.handle,
    context: comm.context,
    peer,
    tag,
    type,
    count: region.count,
  };
}

/** Records a send under the next id, and starts it. Null for PROC_NULL. A nonblocking one passes a list for its claim. */
export function startSend(end: End, mode: SendMode, claims: Claim[] | null, copied = false): Transfer | null {
  const { comm, region, peer, tag } = end;
  const { engine, recorder } = run;
  const { size, kind } = region;
  const op = recorder.ops;
  const eager = size <= run.eagerBytes && (mode === "standard" || mode === "ready");
  let payload = mode === "buffered" || copied ? null : region.view;
  const staged = payload === null;
  if (payload === null) {
    payload = takeStaging(size);
    region.packInto(payload);
  }
  const isShort = eager && mode === "standard" && peer !== NULL_PEER;
  let transfer = isShort ? engine.shortPath?.send(operationOf(end, !claims), payload, kind, null) : null;
  let space: AttachedSpace | null = null;
  if (!transfer) {
    recorder.nextOp();
    if (mode === "buffered" && peer !== NULL_PEER) space = spaceFor(size);
    const type = traceHandle(region.map);
    const buffered = eager || space !== null;
    recorder.send(op, comm.handle, peer, tag, mode, !claims, buffered, type, region.count, size, payload);
    if (peer === NULL_PEER) return null;
  }
  if (claims && !copied) claims.push(run.claims.claim(op, [region], false, true));
  else if (run.claims.count > 0 && !copied) run.claims.check(op, [region], false);
  if (mode === "ready") run.host.checkpoint();
  transfer ??= engine.send(comm.context, peer, tag, payload, eager, kind, op);
  if (staged && transfer.done) returnStaging(payload);
  space?.hold(op, transfer, size);
  return transfer;
}

/** As `startSend`, for a receive. */
export function startReceive(end: End, into: Uint8Array, claims: Claim[] | null): Transfer | null {
  const { comm, region, peer, tag } = end;
  const { engine, recorder } = run;
  const op = recorder.ops;
  // A conflict must be recorded before the call waits.
  const mayWait = !claims && run.claims.count === 0;
  const transfer = peer === NULL_PEER ? null : engine.shortPath?.recv(operationOf(end, !claims), into, mayWait);
  if (!transfer)
    recorder.recv(recorder.nextOp(), comm.handle, peer, tag, !claims, traceHandle(region.map), region.count);
  if (peer === NULL_PEER) return null;
  if (claims) claims.push(run.claims.claim(op, [region], true, true, true));
  else if (run.claims.count > 0) run.claims.check(op, [region], true);
  return transfer ?? engine.recv(comm.context, peer, tag, into, op, claims !== null);
}

export function finish(transfer: Transfer): void {
  run.engine.wait(transfer);
  if (transfer.error) throw transfer.error;
}

/** `into` is where the message has arrived: the region's own view, or a staging buffer, which is given back. */
export function deliver(transfer: Transfer, region: Region, into: Uint8Array, op: number): Status {
  const { bytes, kind } = transfer;
  if (into !== region.view) {
    region.unpack(bytes >= into.length ? into : into.subarray(0, bytes));
    returnStaging(into);
  }
  if (bytes > region.size) throw truncated(transfer, region, op);
  if (kind !== region.kind || kind < 0) run.host.checkpoint();
  return statusOf(transfer);
}

function truncated({ source, tag, bytes }: Transfer, region: Region, op: number): MPIError {
  const room = `${counted(region.size, "byte")} (${region.count} × ${region.type[STATE].label})`;
  const message = `the message from rank ${source} with tag ${tag} has ${counted(bytes, "byte")}`;
  const help = "make the receive buffer as long as the longest message, or probe() for the length first.";
  return mpiError("MPI_ERR_TRUNCATE", `${message}, but the receive buffer has room for ${room}`, { op, help });
}

export function send(call: Call, mode: SendMode, comm: CommState, buffer: unknown, dest: number, tag: number): void {
  const site = run.host.site(call.method);
  const path = run.engine.shortPath;
  if (path !== undefined && mode === "standard" && sendShort(path, call, site, comm, buffer, dest, tag)) return;
  enter(call, site, comm.handle);
  try {
    const transfer = startSend(sendingEnd(comm, buffer, dest, tag), mode, null);
    if (!transfer) throwIfRevoked(comm);
    // A buffered send waits only to hear why it was refused.
    else if (mode !== "buffered" || transfer.error) finish(transfer);
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
}

export function recv(comm: CommState, buffer: unknown, source: number, tag: number): Status {
  const site = run.host.site(RECV.method);
  const path = run.engine.shortPath;
  const region = path === undefined ? null : plainRegion(buffer, "write");
  const short = region && shortCall(RECV, site, comm, true, source, tag, region.map.handle, region.count);
  const posted = short && path?.recv(short, region.view, true);
  if (posted?.done) return statusOf(posted);
  if (!posted) enter(RECV, site, comm.handle);
  let status: Status;
  try {
    if (posted) finish(posted);
    status = posted
      ? deliver(posted, region, region.view, run.recorder.latestOp)
      : receive(receivingEnd(comm, buffer, source, tag), null);
  } catch (error) {
    throw fail(error, RECV, site);
  }
  leave();
  return status;
}

/** With a `sent`, both halves are seen through even where one fails, so that a live peer is never left waiting. */
function receive(end: End, sent: Transfer | null): Status {
  const { region } = end;
  const op = run.recorder.ops;
  const into = region.view ?? takeStaging(region.size);
  const received = startReceive(end, into, null);
  if (sent) run.engine.wait(sent);
  if (received) finish(received);
  else throwIfRevoked(end.comm);
  const status = received ? deliver(received, region, into, op) : PROC_NULL_STATUS;
  if (sent?.error) throw sent.error;
  return status;
}

/** The arguments of the calls that send and receive at once. Those that `replace` have one buffer for both. */
export interface Exchange {
  readonly send: unknown;
  readonly dest: number;
  readonly sendTag: number;
  readonly recv: unknown;
  readonly source: number;
  readonly recvTag: number;
  readonly replace: boolean;
}

export function checkApart(outgoing: End, incoming: End): void {
  if (outgoing.peer === NULL_PEER || incoming.peer === NULL_PEER || !overlap(outgoing.region, incoming.region)) return;
  const help = "use two buffers, or sendrecvReplace.";
  throw mpiError("MPI_ERR_BUFFER", "the send buffer and the receive buffer overlap", { help });
}

export function sendrecv(call: Call, comm: CommState, exchange: Exchange): Status {
  const site = begin(call, comm.handle);
  let status: Status;
  try {
    const outgoing = sendingEnd(comm, exchange.send, exchange.dest, exchange.sendTag);
    const incoming = receivingEnd(comm, exchange.recv, exchange.source, exchange.recvTag);
    if (!exchange.replace) checkApart(outgoing, incoming);
    const copied = exchange.replace && incoming.peer !== NULL_PEER;
    status = receive(incoming, startSend(outgoing, "standard", null, copied));
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
  return status;
}
