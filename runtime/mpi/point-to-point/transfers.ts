// Sends and receives. The blocking ones are the hot path, and so frame their calls without closures.
import type { Transfer } from "../../engine/engine";
import { ANY, NULL_PEER, type SendMode } from "../../trace/events";
import { NO_BYTES } from "../buffers/bytes";
import type { Claim } from "../buffers/claims";
import { overlapBetween } from "../buffers/footprint";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { returnLanding, takeLanding } from "../buffers/staging-buffers";
import { type CommState, receiveTag, sendTag } from "../communicators/comm-state";
import { type Call, communicating, enter, fail, leave, siteOf, tracedOn } from "../core/calls";
import { counted, STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { spaceFor } from "./attached-space";
import { type Activity, type PersistentRequest, persistentRequest, type Request, requestFor } from "./request";
import { EMPTY_STATUS, PROC_NULL_STATUS, type Status, statusOf } from "./status";

const RECV = communicating("recv", "MPI_Recv");
const IRECV = communicating("irecv", "MPI_Irecv");
const SENDRECV = communicating("sendrecv", "MPI_Sendrecv");
const SENDRECV_REPLACE = communicating("sendrecvReplace", "MPI_Sendrecv_replace");

/** One end of a message, checked. */
interface End {
  readonly comm: CommState;
  readonly region: Region;
  readonly peer: number;
  readonly tag: number;
}

function sendingEnd(comm: CommState, buffer: unknown, dest: number, tag: number): End {
  const peer = comm.live().dest(dest);
  const region = regionOf(buffer, "the send buffer", peer === NULL_PEER ? "none" : "read");
  return { comm, region, peer, tag: sendTag(tag) };
}

function receivingEnd(comm: CommState, buffer: unknown, source: number, tag: number): End {
  const peer = comm.live().source(source);
  const region = regionOf(buffer, "the receive buffer", peer === NULL_PEER ? "none" : "write");
  return { comm, region, peer, tag: receiveTag(tag) };
}

/** "send of 4 × INT to rank 1, tag 0". */
function describe({ region, peer, tag }: End, sending: boolean): string {
  const rank = peer === NULL_PEER ? "PROC_NULL" : peer === ANY ? "any rank" : `rank ${peer}`;
  const items = `${region.count} × ${region.type[STATE].label}`;
  const route = sending ? `send of ${items} to ${rank}` : `receive of ${items} from ${rank}`;
  return `${route}, ${tag === ANY ? "any tag" : `tag ${tag}`}`;
}

/** Records a send and starts it. Null for PROC_NULL. A nonblocking one passes a list for its claim. */
function startSend(end: End, op: number, mode: SendMode, claims: Claim[] | null, copied = false): Transfer | null {
  const { comm, region, peer, tag } = end;
  const { size, count, map } = region;
  const space = mode === "buffered" && peer !== NULL_PEER ? spaceFor(size) : null;
  const payload = space || copied ? region.copy() : region.packed();
  const eager = size <= run.eagerBytes && (mode === "standard" || mode === "ready");
  const buffered = eager || space !== null;
  run.recorder.send(op, comm.handle, peer, tag, mode, !claims, buffered, traceHandle(map), count, size, payload);
  if (peer === NULL_PEER) return null;
  if (claims) claims.push(run.claims.claim(op, [region], false, true));
  else if (run.claims.count > 0 && !copied) run.claims.check(op, [region], false);
  if (mode === "ready") run.host.checkpoint();
  const transfer = run.engine.send(comm.context, peer, tag, payload, eager, region.kind, op);
  space?.hold(op, transfer, size);
  return transfer;
}

/** Records a receive and posts it. Null for PROC_NULL. A nonblocking one passes a list for its claim. */
function startReceive(end: End, op: number, into: Uint8Array, claims: Claim[] | null): Transfer | null {
  const { comm, region, peer, tag } = end;
  run.recorder.recv(op, comm.handle, peer, tag, !claims, traceHandle(region.map), region.count);
  if (peer === NULL_PEER) return null;
  if (claims) claims.push(run.claims.claim(op, [region], true, into !== region.view));
  else if (run.claims.count > 0) run.claims.check(op, [region], true);
  return run.engine.recv(comm.context, peer, tag, into, op);
}

export function finish(transfer: Transfer): void {
  run.engine.wait(transfer);
  if (transfer.error) throw transfer.error;
}

/** Moves a message that has come to `landed` on into the program's buffer. `landed` may then be reused. */
export function deliver(transfer: Transfer, region: Region, landed: Uint8Array, op: number): Status {
  const { bytes, kind } = transfer;
  if (landed !== region.view) {
    const length = Math.min(bytes, region.size);
    region.unpack(length === landed.length ? landed : landed.subarray(0, length));
    returnLanding(landed);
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
  const site = siteOf(call);
  enter(call, site, comm.handle);
  try {
    const transfer = startSend(sendingEnd(comm, buffer, dest, tag), run.recorder.nextOp(), mode, null);
    // A buffered send waits only to hear why it was refused.
    if (transfer && (mode !== "buffered" || transfer.error)) finish(transfer);
  } catch (error) {
    throw fail(error, call, site);
  }
  leave();
}

export function recv(comm: CommState, buffer: unknown, source: number, tag: number): Status {
  const site = siteOf(RECV);
  enter(RECV, site, comm.handle);
  let status = PROC_NULL_STATUS;
  try {
    const end = receivingEnd(comm, buffer, source, tag);
    const op = run.recorder.nextOp();
    const into = end.region.view ?? takeLanding(end.region.size);
    const transfer = startReceive(end, op, into, null);
    if (transfer) {
      finish(transfer);
      status = deliver(transfer, end.region, into, op);
    }
  } catch (error) {
    throw fail(error, RECV, site);
  }
  leave();
  return status;
}

function beginSend(end: End, mode: SendMode): Activity {
  const op = run.recorder.nextOp();
  const claims: Claim[] = [];
  const message = startSend(end, op, mode, claims);
  const awaited = mode !== "buffered" || message?.error;
  return {
    op,
    kind: "send",
    transfer: awaited ? message : null,
    buffered: message,
    claims,
    conclude: () => EMPTY_STATUS,
    describe: () => describe(end, true),
  };
}

/** Where a nonblocking receive puts its message. A buffer with gaps needs a landing anyway, and so is always watched. */
function destinationOf({ view, size }: Region): Uint8Array {
  return view === null || run.claims.watchesReceive(size) ? takeLanding(size) : view;
}

function beginReceive(end: End): Activity {
  const { region, peer } = end;
  const op = run.recorder.nextOp();
  const claims: Claim[] = [];
  const into = peer === NULL_PEER ? NO_BYTES : destinationOf(region);
  const transfer = startReceive(end, op, into, claims);
  return {
    op,
    kind: "receive",
    transfer,
    buffered: null,
    claims,
    conclude: () => (transfer ? deliver(transfer, region, into, op) : PROC_NULL_STATUS),
    describe: () => describe(end, false),
  };
}

export function isend(
  call: Call,
  mode: SendMode,
  comm: CommState,
  buffer: unknown,
  dest: number,
  tag: number,
): Request {
  return tracedOn(call, comm.handle, () => requestFor(beginSend(sendingEnd(comm, buffer, dest, tag), mode)));
}

export function irecv(comm: CommState, buffer: unknown, source: number, tag: number): Request {
  return tracedOn(IRECV, comm.handle, () => requestFor(beginReceive(receivingEnd(comm, buffer, source, tag))));
}

export function sendInit(comm: CommState, buffer: unknown, dest: number, tag: number): PersistentRequest {
  return tracedOn(communicating("sendInit", "MPI_Send_init"), comm.handle, () => {
    const end = sendingEnd(comm, buffer, dest, tag);
    return persistentRequest(comm, describe(end, true), () => beginSend(end, "standard"));
  });
}

export function recvInit(comm: CommState, buffer: unknown, source: number, tag: number): PersistentRequest {
  return tracedOn(communicating("recvInit", "MPI_Recv_init"), comm.handle, () => {
    const end = receivingEnd(comm, buffer, source, tag);
    return persistentRequest(comm, describe(end, false), () => beginReceive(end));
  });
}

/** Both halves are seen through even where one fails, so that a live peer is never left waiting. */
function exchange(out: End, back: End, replacing: boolean): Status {
  const sent = startSend(out, run.recorder.nextOp(), "standard", null, replacing && back.peer !== NULL_PEER);
  const op = run.recorder.nextOp();
  const into = back.region.view ?? takeLanding(back.region.size);
  const received = startReceive(back, op, into, null);
  if (sent) run.engine.wait(sent);
  if (received) finish(received);
  const status = received ? deliver(received, back.region, into, op) : PROC_NULL_STATUS;
  if (sent?.error) throw sent.error;
  return status;
}

/** A buffer, a peer and a tag. */
type Half = readonly [buffer: unknown, peer: number, tag: number];

export function sendrecv(comm: CommState, sending: Half, receiving: Half): Status {
  return tracedOn(SENDRECV, comm.handle, () => {
    const out = sendingEnd(comm, ...sending);
    const back = receivingEnd(comm, ...receiving);
    if (out.peer !== NULL_PEER && back.peer !== NULL_PEER && overlapBetween([out.region], [back.region])) {
      const help = "use two buffers, or sendrecvReplace.";
      throw mpiError("MPI_ERR_BUFFER", "the send buffer and the receive buffer overlap", { help });
    }
    return exchange(out, back, false);
  });
}

export function sendrecvReplace(comm: CommState, sending: Half, receiving: Half): Status {
  return tracedOn(SENDRECV_REPLACE, comm.handle, () =>
    exchange(sendingEnd(comm, ...sending), receivingEnd(comm, ...receiving), true),
  );
}
