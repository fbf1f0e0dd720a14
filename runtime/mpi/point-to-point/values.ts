// Messages that carry any structured-cloneable value.
import type { Transfer } from "../../engine/engine";
import { NULL_PEER } from "../../trace/events";
import { deserialize, previewOf, serialize, VALUE_TYPE } from "../buffers/values";
import { type CommState, sendTag } from "../communicators/comm-state";
import { ANY_TAG, PROC_NULL } from "../constants";
import { attribute, communicating, siteOf, tracedAt, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { takeMessage } from "./probe";
import { type Request, requestFor } from "./request";
import { EMPTY_STATUS } from "./status";
import { finish } from "./transfers";

const SEND_VALUE = communicating("sendValue", "MPI_Send");
const ISEND_VALUE = communicating("isendValue", "MPI_Isend");
const RECV_VALUE = communicating("recvValue", "MPI_Recv");

function start(
  comm: CommState,
  value: unknown,
  dest: number,
  tag: number,
  blocking: boolean,
): [number, Transfer | null] {
  const peer = comm.live().dest(dest);
  sendTag(tag);
  const payload = serialize(value);
  const { length } = payload;
  const eager = length <= run.eagerBytes;
  const op = run.recorder.nextOp();
  const preview = previewOf(value);
  run.recorder.send(op, comm.handle, peer, tag, "standard", blocking, eager, VALUE_TYPE, length, length, preview);
  return [op, peer === NULL_PEER ? null : run.engine.send(comm.context, peer, tag, payload, eager, VALUE_TYPE, op)];
}

export function sendValue(comm: CommState, value: unknown, dest: number, tag: number): void {
  tracedOn(SEND_VALUE, comm.handle, () => {
    const [, transfer] = start(comm, value, dest, tag, true);
    if (transfer) finish(transfer);
  });
}

export function isendValue(comm: CommState, value: unknown, dest: number, tag: number): Request {
  return tracedOn(ISEND_VALUE, comm.handle, () => {
    const [op, transfer] = start(comm, value, dest, tag, false);
    const describe = (): string => `send of a value to ${transfer ? `rank ${dest}` : "PROC_NULL"}, tag ${tag}`;
    return requestFor({ op, kind: "send", transfer, claims: [], conclude: () => EMPTY_STATUS, describe });
  });
}

export function recvValue<T>(
  comm: CommState,
  from: number,
  withTag: number,
): { value: T; source: number; tag: number } {
  const site = siteOf(RECV_VALUE);
  const { op, transfer } = tracedAt(RECV_VALUE, site, comm.handle, () => {
    const taken = takeMessage(comm, from, withTag, VALUE_TYPE);
    if (taken.transfer && taken.transfer.kind !== VALUE_TYPE) run.host.checkpoint();
    return taken;
  });
  if (!transfer) return { value: undefined as T, source: PROC_NULL, tag: ANY_TAG };
  const { source, tag, bytes, data } = transfer;
  // An empty message matches any type.
  if (bytes === 0) return { value: undefined as T, source, tag };
  try {
    return { value: deserialize(data as Uint8Array) as T, source, tag };
  } catch {
    const message = `the message from rank ${source} with tag ${tag} was sent from a buffer, and holds no value`;
    const help = "receive what sendValue sends with recvValue, and what send sends with recv.";
    throw attribute(mpiError("MPI_ERR_TYPE", message, { rule: "type-mismatch", op, help }), RECV_VALUE, site);
  }
}
