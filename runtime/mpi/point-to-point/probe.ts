import type { Envelope, Transfer } from "../../engine/engine";
import { NULL_PEER } from "../../trace/events";
import type { Buffer } from "../buffers/buffer";
import { regionOf } from "../buffers/resolve";
import { type CommState, receiveTag } from "../communicators/comm-state";
import { communicating, poll, tracedOn } from "../core/calls";
import { DESCRIBE, Described, type Description } from "../core/described";
import { mpiError, type Related } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { PROC_NULL_STATUS, type Status, statusOf } from "./status";
import { deliver, finish } from "./transfers";

const IPROBE = communicating("iprobe", "MPI_Iprobe");
const MRECV = communicating("recv", "MPI_Mrecv");

function reportProbed(seen: Envelope): Status {
  run.recorder.note({ kind: "probed", source: seen.source, tag: seen.tag });
  return statusOf(seen);
}

export function probe(comm: CommState, from: number, withTag: number): Status {
  return tracedOn(communicating("probe", "MPI_Probe"), comm.handle, () => {
    const source = comm.live().source(from);
    const tag = receiveTag(withTag);
    run.recorder.note({ kind: "probe", comm: comm.handle, source, tag, poll: false });
    if (source === NULL_PEER) return PROC_NULL_STATUS;
    return reportProbed(run.engine.probe(comm.context, source, tag, true) as Envelope);
  });
}

export function iprobe(comm: CommState, from: number, withTag: number): Status | null {
  return poll(IPROBE, comm.handle, () => {
    const source = comm.live().source(from);
    const tag = receiveTag(withTag);
    const seen = source === NULL_PEER ? null : run.engine.probe(comm.context, source, tag, false);
    const report = (): Status | null => {
      run.recorder.note({ kind: "probe", comm: comm.handle, source, tag, poll: true });
      return source === NULL_PEER ? PROC_NULL_STATUS : seen && reportProbed(seen);
    };
    return { missed: seen || source === NULL_PEER ? null : `${comm.handle} ${source} ${tag}`, report };
  });
}

/** A whole message, taken before there is a buffer for it. The transfer is null for PROC_NULL. */
export interface Taken {
  readonly op: number;
  readonly transfer: Transfer | null;
}

export function takeMessage(comm: CommState, from: number, withTag: number, type: number): Taken {
  const source = comm.live().source(from);
  const tag = receiveTag(withTag);
  const op = run.recorder.nextOp();
  run.recorder.recv(op, comm.handle, source, tag, true, type, -1);
  const transfer = source === NULL_PEER ? null : run.engine.recv(comm.context, source, tag, null, op);
  if (transfer) finish(transfer);
  return { op, transfer };
}

export function mprobe(comm: CommState, source: number, tag: number): Message {
  return tracedOn(
    communicating("mprobe", "MPI_Mprobe"),
    comm.handle,
    () => new Message(comm.handle, takeMessage(comm, source, tag, -1)),
  );
}

/** MPI_Message: a message that `mprobe` has taken out of the queue, so that no other receive can get it. */
export class Message extends Described {
  /** Its source, tag and length. */
  readonly status: Status;
  readonly #comm: number;
  readonly #taken: Taken;
  #receivedBy: Related | null = null;

  /** @internal */
  constructor(comm: number, taken: Taken) {
    super();
    this.status = taken.transfer ? statusOf(taken.transfer) : PROC_NULL_STATUS;
    this.#comm = comm;
    this.#taken = taken;
  }

  /** MPI_Mrecv: receives the message into `buffer`. */
  recv(buffer: Buffer): Status {
    return tracedOn(MRECV, this.#comm, (site) => {
      if (this.#receivedBy) {
        throw mpiError("MPI_ERR_REQUEST", "the message has already been received", { related: [this.#receivedBy] });
      }
      const { op, transfer } = this.#taken;
      const region = regionOf(buffer, "the receive buffer", transfer ? "write" : "none");
      this.#receivedBy = { call: MRECV.name, site, label: "received here" };
      run.recorder.note({ kind: "mrecv", op, type: traceHandle(region.map), count: region.count });
      if (!transfer) return PROC_NULL_STATUS;
      run.claims.check(op, [region], true);
      return deliver(transfer, region, transfer.data as Uint8Array, op);
    });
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
