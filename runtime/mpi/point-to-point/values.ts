// Messages that carry any structured-cloneable value.
import type { Transfer } from "../../engine/engine";
import { NULL_PEER } from "../../trace/events";
import { deserialize, previewOf, serialize, serializeShort, VALUE_TYPE } from "../buffers/values";
import { type CommState, receiveTag, sendTag } from "../communicators/comm-state";
import { ANY_TAG, PROC_NULL } from "../constants";
import { attribute, communicating, enter, fail, leave, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { type Request, requestFor } from "./request";
import { A_VALUE, shortCall, WHOLE_CALL } from "./short-calls";
import { EMPTY_STATUS, type Status } from "./status";
import { finish, throwIfRevoked } from "./transfers";

const SEND_VALUE = communicating("sendValue", "MPI_Send");
const ISEND_VALUE = communicating("isendValue", "MPI_Isend");
const RECV_VALUE = communicating("recvValue", "MPI_Recv");

/** Null for PROC_NULL. */
function start(comm: CommState, value: unknown, dest: number, tag: number, blocking: boolean): Transfer | null {
  const peer = comm.live().dest(dest);
  sendTag(tag);
  const payload = serialize(value);
  const preview = previewOf(value);
  const { length } = payload;
  const eager = length <= run.eagerBytes;
  const op = run.recorder.nextOp();
  run.recorder.send(op, comm.handle, peer, tag, "standard", blocking, eager, VALUE_TYPE, length, length, preview);
  return peer === NULL_PEER ? null : run.engine.send(comm.context, peer, tag, payload, eager, VALUE_TYPE, op);
}

export function sendValue(comm: CommState, value: unknown, dest: number, tag: number): void {
  const site = run.host.site(SEND_VALUE.method);
  const path = run.engine.shortPath;
  const payload = path === undefined ? null : serializeShort(value);
  if (payload !== null && payload.length <= run.eagerBytes) {
    const preview = previewOf(value);
    const short = shortCall(SEND_VALUE, site, WHOLE_CALL, comm, false, A_VALUE, dest, tag);
    if (short !== null) short.count = payload.length;
    if (short !== null && path?.send(short, payload, preview)) return;
  }
  enter(SEND_VALUE, site, comm.handle);
  try {
    const transfer = start(comm, value, dest, tag, true);
    if (transfer) finish(transfer);
    else throwIfRevoked(comm);
  } catch (error) {
    throw fail(error, SEND_VALUE, site);
  }
  leave();
}

export function isendValue(comm: CommState, value: unknown, dest: number, tag: number): Request {
  return tracedOn(ISEND_VALUE, comm.handle, () => {
    const transfer = start(comm, value, dest, tag, false);
    const describe = (): string => `send of a value to ${transfer ? `rank ${dest}` : "PROC_NULL"}, tag ${tag}`;
    const conclude = (): Status => {
      if (!transfer) throwIfRevoked(comm);
      return EMPTY_STATUS;
    };
    return requestFor({ op: run.recorder.latestOp, kind: "send", transfer, claims: [], conclude, describe });
  });
}

/** Null for PROC_NULL. */
function post(comm: CommState, from: number, withTag: number): Transfer | null {
  const source = comm.live().source(from);
  const tag = receiveTag(withTag);
  const op = run.recorder.nextOp();
  run.recorder.recv(op, comm.handle, source, tag, true, VALUE_TYPE, -1);
  return source === NULL_PEER ? null : run.engine.recv(comm.context, source, tag, null, op, false);
}

export function recvValue<T>(
  comm: CommState,
  from: number,
  withTag: number,
): { value: T; source: number; tag: number } {
  const site = run.host.site(RECV_VALUE.method);
  const path = run.engine.shortPath;
  const short = path === undefined ? null : shortCall(RECV_VALUE, site, WHOLE_CALL, comm, true, A_VALUE, from, withTag);
  let transfer = short && path?.recv(short, null);
  if (!transfer?.done) {
    if (!transfer) enter(RECV_VALUE, site, comm.handle);
    try {
      transfer ??= post(comm, from, withTag);
      if (transfer) finish(transfer);
      else throwIfRevoked(comm);
      if (transfer && transfer.kind !== VALUE_TYPE) run.host.checkpoint();
    } catch (error) {
      throw fail(error, RECV_VALUE, site);
    }
    leave();
  }
  if (!transfer) return { value: undefined as T, source: PROC_NULL, tag: ANY_TAG };
  const { source, tag, bytes, data } = transfer;
  // An empty message matches any type.
  if (bytes === 0) return { value: undefined as T, source, tag };
  try {
    return { value: deserialize(data as Uint8Array) as T, source, tag };
  } catch {
    const message = `the message from rank ${source} with tag ${tag} was sent from a buffer, and holds no value`;
    const help = "receive what sendValue sends with recvValue, and what send sends with recv.";
    const details = { rule: "type-mismatch", op: run.recorder.latestOp, help };
    throw attribute(mpiError("MPI_ERR_TYPE", message, details), RECV_VALUE, site);
  }
}
