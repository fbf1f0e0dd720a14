// Starting and finishing sends and receives.
import type { Transfer } from "../../engine/engine";
import { ANY, NULL_PEER, type SendMode } from "../../trace/events";
import type { Claim } from "../buffers/claims";
import { overlap } from "../buffers/footprint";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { returnStaging, takeStaging } from "../buffers/staging-buffers";
import { type CommState, receiveTag, sendTag } from "../communicators/comm-state";
import { counted, STATE } from "../core/described";
import { type MPIError, mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { spaceFor } from "./attached-space";
import { type Status, statusOf } from "./status";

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

/** Records a send and starts it. Null for PROC_NULL. A nonblocking one passes a list for its claim. */
export function startSend(
  end: End,
  op: number,
  mode: SendMode,
  claims: Claim[] | null,
  copied = false,
): Transfer | null {
  const { comm, region, peer, tag } = end;
  const { size, count, map } = region;
  const space = mode === "buffered" && peer !== NULL_PEER ? spaceFor(size) : null;
  const eager = size <= run.eagerBytes && (mode === "standard" || mode === "ready");
  let payload = space || copied ? null : region.view;
  const staged = payload === null;
  if (payload === null) {
    payload = takeStaging(size);
    region.packInto(payload);
  }
  const buffered = eager || space !== null;
  run.recorder.send(op, comm.handle, peer, tag, mode, !claims, buffered, traceHandle(map), count, size, payload);
  if (peer === NULL_PEER) return null;
  if (claims && !copied) claims.push(run.claims.claim(op, [region], false, true));
  else if (run.claims.count > 0 && !copied) run.claims.check(op, [region], false);
  if (mode === "ready") run.host.checkpoint();
  const transfer = run.engine.send(comm.context, peer, tag, payload, eager, region.kind, op);
  if (staged && transfer.done) returnStaging(payload);
  space?.hold(op, transfer, size);
  return transfer;
}

/** Records a receive and posts it. Null for PROC_NULL. A nonblocking one passes a list for its claim. */
export function startReceive(end: End, op: number, into: Uint8Array, claims: Claim[] | null): Transfer | null {
  const { comm, region, peer, tag } = end;
  run.recorder.recv(op, comm.handle, peer, tag, !claims, traceHandle(region.map), region.count);
  if (peer === NULL_PEER) return null;
  if (claims) claims.push(run.claims.claim(op, [region], true, true, true));
  else if (run.claims.count > 0) run.claims.check(op, [region], true);
  return run.engine.recv(comm.context, peer, tag, into, op, claims !== null);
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
