import type { Envelope } from "../../engine/engine";
import { NULL_PEER } from "../../trace/events";
import { type CommState, receiveTag } from "../communicators/comm-state";
import { type Call, communicating, poll, tracedOn } from "../core/calls";
import { run } from "../core/run";
import { PROC_NULL_STATUS, type Status, statusOf } from "./status";
import { throwIfRevoked } from "./transfers";

const PROBE = communicating("probe", "MPI_Probe");
const IPROBE = communicating("iprobe", "MPI_Iprobe");

function reportProbed(seen: Envelope): Status {
  run.recorder.note({ kind: "probed", source: seen.source, tag: seen.tag });
  return statusOf(seen);
}

export function probe(comm: CommState, from: number, withTag: number): Status {
  return tracedOn(PROBE, comm.handle, () => {
    const source = comm.live().source(from);
    const tag = receiveTag(withTag);
    run.recorder.note({ kind: "probe", comm: comm.handle, source, tag, poll: false });
    if (source !== NULL_PEER) return reportProbed(run.engine.probe(comm.context, source, tag, true) as Envelope);
    throwIfRevoked(comm);
    return PROC_NULL_STATUS;
  });
}

export function iprobe(comm: CommState, source: number, tag: number): Status | null {
  return pollForMessage(IPROBE, comm, source, tag, (seen) => seen);
}

/** `onSeen` makes the call's result, where there is a message. */
export function pollForMessage<T>(
  call: Call,
  comm: CommState,
  from: number,
  withTag: number,
  onSeen: (seen: Status) => T | null,
): T | null {
  return poll(call, comm.handle, () => {
    const source = comm.live().source(from);
    const tag = receiveTag(withTag);
    if (source === NULL_PEER) throwIfRevoked(comm);
    const seen = source === NULL_PEER ? null : run.engine.probe(comm.context, source, tag, false);
    const report = (): T | null => {
      run.recorder.note({ kind: "probe", comm: comm.handle, source, tag, poll: true });
      return source === NULL_PEER ? onSeen(PROC_NULL_STATUS) : seen && onSeen(reportProbed(seen));
    };
    return { missed: seen || source === NULL_PEER ? null : `${comm.handle} ${source} ${tag}`, report };
  });
}
