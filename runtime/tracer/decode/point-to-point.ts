// Sends, receives and probes.
import { NULL_PEER, type SendMode } from "../../trace/events";
import { typeOf } from "./datatypes";
import { type Call, type Comm, type RankState, setOnResults } from "./rank-state";
import { type Fields, NO_BYTES } from "./records";
import { FAILED_POLL, recordOutcome, recordReceived, startOperation } from "./requests";

const MODES: Readonly<Record<string, SendMode>> = {
  Send: "standard",
  Ssend: "synchronous",
  Bsend: "buffered",
  Rsend: "ready",
};

export function decodePointToPoint(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const comm = call.comm as Comm;
  if (base in MODES) {
    const mode = MODES[base];
    const forced = state.job.unbuffered && mode === "standard";
    startOperation(state, call, false, (op, blocking) => {
      // The data of a persistent send is not known when it is made.
      const preview = call.known?.form === "persistent" ? NO_BYTES : fields.preview;
      if (mode === "buffered") checkAttachedRoom(state, fields);
      send(state, call, op, mode, blocking, forced, fields.count, fields.type, preview);
      buffers(state, op, blocking, fields.buf, undefined);
    });
  } else if (base === "Recv") {
    startOperation(state, call, true, (op, blocking) => {
      receive(state, comm, op, fields.source, fields.tag, blocking, typeOf(state, fields.type).id, fields.count);
      buffers(state, op, blocking, undefined, fields.buf);
    });
  } else if (base.startsWith("Sendrecv")) sendAndReceive(state, call, base);
  else if (base === "Mrecv") receiveMessage(state, call);
  else if (base === "Mprobe") takeMessage(state, call, call.op + 1, fields.source, fields.tag);
  else probe(state, call, base);
}

/** Open MPI lets a short message go without any. */
function checkAttachedRoom(state: RankState, { dest, count, type }: Fields): void {
  const { attachedBytes } = state;
  const bytes = count * typeOf(state, type).size;
  if (!(bytes > attachedBytes) || state.peer(dest) === NULL_PEER) return;
  const room = attachedBytes > 0 ? `the attached buffer has only ${attachedBytes}` : "no buffer is attached";
  const help = "give {MPI_Buffer_attach} room for all messages under way, and BSEND_OVERHEAD more for each.";
  state.note({ kind: "invalid", rule: "invalid-buffer", message: `the message has ${bytes} bytes, but ${room}`, help });
}

function send(
  state: RankState,
  { comm, fields }: Call,
  op: number,
  mode: SendMode,
  blocking: boolean,
  synchronised: boolean,
  count: number,
  typeHandle: number,
  preview: Uint8Array,
): void {
  const type = typeOf(state, typeHandle);
  state.events.push({
    kind: "send",
    lane: state.lane,
    timeNs: state.timeNs,
    op,
    comm: (comm as Comm).id,
    dest: state.peer(fields.dest),
    tag: state.tag(fields.tag),
    mode,
    blocking,
    buffered: mode !== "synchronous" && !synchronised,
    type: type.id,
    count,
    bytes: Math.max(0, count * type.size),
    preview,
  });
}

function receive(
  state: RankState,
  comm: Comm,
  op: number,
  source: number,
  tag: number,
  blocking: boolean,
  type: number,
  count: number,
): void {
  const { lane, timeNs } = state;
  state.events.push({
    kind: "recv",
    lane,
    timeNs,
    op,
    comm: comm.id,
    source: state.peer(source),
    tag: state.tag(tag),
    blocking,
    type,
    count,
  });
}

function buffers(state: RankState, op: number, blocking: boolean, send?: number, recv?: number): void {
  // A lone buffer can overlap nothing. A one-sided access holds its buffer without a request.
  if (blocking && state.requests.size === 0 && state.windows.isEmpty && (send ?? recv) !== 0) return;
  const { lane, timeNs } = state;
  if (send !== undefined) state.events.push({ kind: "buffers", lane, timeNs, op, send: { address: send } });
  else state.events.push({ kind: "buffers", lane, timeNs, op, recv: { address: recv as number } });
}

function sendAndReceive(state: RankState, call: Call, base: string): void {
  const { fields, op } = call;
  const replaces = base === "Sendrecv_replace";
  const { count, type, sendcount = count, sendtype = type, recvcount = count, recvtype = type } = fields;
  const synchronised = state.job.unbuffered && call.known?.spec.via !== undefined;
  send(state, call, op, "standard", true, synchronised, sendcount, sendtype, fields.preview);
  if (!replaces) buffers(state, op, false, fields.sendbuf, undefined);
  receive(state, call.comm as Comm, op + 1, fields.source, fields.recvtag, true, typeOf(state, recvtype).id, recvcount);
  buffers(state, op + 1, false, undefined, replaces ? fields.buf : fields.recvbuf);
  setOnResults(call, () => recordReceived(state, op + 1, fields.statuses, 0));
}

/** The world rank of the sender in the call's status, or FAILED_POLL. */
function senderOf(state: RankState, { comm, fields }: Call): number {
  const { members, remote } = comm as Comm;
  return fields.flag === 0 ? FAILED_POLL : ((remote ?? members)[state.peer(fields.statuses?.[0] ?? -1)] ?? NULL_PEER);
}

function probe(state: RankState, call: Call, base: string): void {
  const { fields } = call;
  const comm = (call.comm as Comm).id;
  state.note({
    kind: "probe",
    comm,
    source: state.peer(fields.source),
    tag: state.tag(fields.tag),
    poll: base !== "Probe",
  });
  setOnResults(call, () => {
    const sender = senderOf(state, call);
    recordOutcome(state, sender);
    if (sender < 0) return;
    const [source, tag] = fields.statuses as number[];
    state.note({ kind: "probed", source, tag });
    if (base !== "Improbe") return;
    // The probe has made the choice, so this receive is no wildcard.
    takeMessage(state, call, fields.laterOp + 1, source, tag);
    call.onResults?.(false);
  });
}

function takeMessage(state: RankState, call: Call, op: number, source: number, tag: number): void {
  const { fields } = call;
  const comm = call.comm as Comm;
  receive(state, comm, op, source, tag, true, -1, -1);
  setOnResults(call, () => {
    recordReceived(state, op, fields.statuses, 0);
    if (fields.message !== state.constants.MESSAGE_NO_PROC) state.messages.set(fields.message, { op, comm });
  });
}

function receiveMessage(state: RankState, call: Call): void {
  const { fields } = call;
  const handle = fields.handles?.[0] ?? Number.NaN;
  const message = state.messages.get(handle);
  state.messages.delete(handle);
  if (message) state.note({ kind: "mrecv", op: message.op, type: typeOf(state, fields.type).id, count: fields.count });
  // The message has been matched, so the request of MPI_Imrecv waits for nobody.
  const comm = (message?.comm ?? state.commIn(state.comms, state.constants.COMM_SELF)).id;
  if (call.known?.form === "blocking") return;
  startOperation(state, call, false, (op) =>
    state.note({ kind: "transfer", what: "unknown", op, comm, blocking: false }),
  );
}
