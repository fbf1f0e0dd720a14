// Requests: starting, completing, cancelling and freeing them.
import { NULL_PEER } from "../../trace/events";
import type { CallFamily } from "../calls";
import { type Call, type RankState, type Request, setOnResults } from "./rank-state";

/** On the tape of outcomes. ../core/forcing.c reads the values back. */
export const FAILED_POLL = -1;
const NOTHING_TO_CHOOSE = NULL_PEER;

/** Numbers for each status: source, tag, class of error, cancelled. */
const STATUS = 4;

const MUST_FINISH: Partial<Record<CallFamily, string>> = {
  collective: "a collective",
  communicator: "a collective",
  window: "a one-sided access",
};

export function recordOutcome(state: RankState, value: number, repeat = 1): void {
  state.events.push({ kind: "tape", lane: state.lane, timeNs: state.timeNs, tape: "outcome", value, repeat });
}

export function recordReceived(state: RankState, op: number, statuses: readonly number[] | null, index: number): void {
  const source = statuses?.[STATUS * index] ?? -1;
  if (source < 0) return;
  const tag = (statuses as number[])[STATUS * index + 1];
  state.events.push({ kind: "received", lane: state.lane, timeNs: state.timeNs, op, source, tag });
}

/** Has `start` record the call's operation: now, or for a persistent request at each MPI_Start. */
export function startOperation(
  state: RankState,
  call: Call,
  receives: boolean,
  start: (op: number, blocking: boolean) => void,
): void {
  const { fields } = call;
  // The tracer forces a receive's sender by this id.
  const op = call.op + (receives ? 1 : 0);
  const form = call.known?.form ?? (/_init(_c)?$/.test(call.name) ? "persistent" : "nonblocking");
  // MPICH leaves a wrong source in the status of such a receive.
  const hasSender = receives && state.peer(fields.source) !== NULL_PEER;
  const mustFinish = call.known ? MUST_FINISH[call.known.family] : undefined;
  if (form === "persistent") {
    setOnResults(call, () => {
      const id = state.newHandle();
      state.note({ kind: "persistent", handle: id, description: call.name });
      state.requests.set(fields.request, {
        op: -1,
        receives: hasSender,
        mustFinish,
        persistent: { id, start: (at) => start(at, false) },
      });
    });
    return;
  }
  start(op, form === "blocking");
  if (form === "nonblocking")
    setOnResults(call, () => state.requests.set(fields.request, { op, receives: hasSender, mustFinish }));
  else if (hasSender) setOnResults(call, () => recordReceived(state, op, fields.statuses, 0));
}

export function decodeRequestCall(state: RankState, call: Call, base: string): void {
  const handles = base === "Request_get_status" ? [call.fields.request] : state.listOf(call.fields.handles, "requests");
  const requests = (handles ?? []).map((handle) => requestOf(state, handle));
  const [first] = requests;
  if ((base === "Cancel" || base === "Request_free") && first?.mustFinish && first.op >= 0) {
    const message = `the request of ${first.mustFinish} cannot be ${base === "Cancel" ? "cancelled" : "freed"}`;
    state.note({
      kind: "invalid",
      rule: "invalid-handle",
      message,
      help: "complete it with {MPI_Wait} or {MPI_Test}.",
    });
  }
  if (base.startsWith("Start")) startAll(state, call, requests);
  else if (base === "Cancel") {
    if (first && first.op >= 0) state.note({ kind: "cancel", op: first.op });
  } else if (base === "Request_free") {
    setOnResults(call, () => {
      if (first && first.op >= 0) state.note({ kind: "abandoned", op: first.op });
      if (first?.persistent) state.note({ kind: "free", handle: first.persistent.id });
      if (first) forget(state, (handles as number[])[0], first);
    });
  } else complete(state, call, base, handles ?? [], requests);
}

function requestOf(state: RankState, handle: number): Request | undefined {
  const request = state.requests.get(handle);
  if (!request && handle !== state.constants.REQUEST_NULL) {
    state.invalid("invalid-handle", "a request is none that an MPI call has returned, or has been completed already");
  }
  return request;
}

function forget(state: RankState, handle: number, request: Request): void {
  // Another thread may have been given the handle by now.
  if (state.requests.get(handle) === request) state.requests.delete(handle);
}

function startAll(state: RankState, call: Call, requests: readonly (Request | undefined)[]): void {
  for (const [i, request] of requests.entries()) {
    if (!request) continue;
    if (!request.persistent) state.invalid("invalid-handle", "the request is not a persistent one");
    else if (request.op >= 0)
      state.invalid("invalid-handle", "the request is still active: complete it before the next start");
    else {
      request.op = call.op + i;
      const { persistent, op } = request;
      persistent.start(op);
      if (persistent.use !== "started") state.note({ kind: "started", handle: persistent.id, op });
      persistent.use = "started";
    }
  }
}

function complete(
  state: RankState,
  call: Call,
  base: string,
  handles: readonly number[],
  requests: readonly (Request | undefined)[],
): void {
  const { fields } = call;
  const chooses = base.endsWith("any") || base.endsWith("some");
  const poll = !base.startsWith("Wait");
  const ops: number[] = [];
  for (const request of requests) {
    if (request && request.op >= 0) ops.push(request.op);
    if (!request?.persistent || request.persistent.use) continue;
    request.persistent.use = "awaited";
    state.note({ kind: "inactive", handle: request.persistent.id });
  }
  state.events.push({ kind: "await", lane: state.lane, timeNs: state.timeNs, ops, any: chooses, poll });
  if (chooses && ops.length < requests.length) {
    state.note({
      kind: "arguments",
      values: { indices: [...requests.keys()].filter((i) => (requests[i]?.op ?? -1) >= 0) },
    });
  }

  setOnResults(call, () => {
    const { statuses, flag, index, done, indices } = fields;
    const chosen = index === undefined ? (indices ?? []) : flag !== 0 && index >= 0 ? [index] : [];
    if (flag === 0 || done === 0) recordOutcome(state, FAILED_POLL);
    else if (chooses && chosen.length === 0) recordOutcome(state, NOTHING_TO_CHOOSE);
    else if (chooses) for (const value of done === undefined ? chosen : [done, ...chosen]) recordOutcome(state, value);
    else if (poll) recordOutcome(state, 0);

    const count = chooses ? chosen.length : flag === 0 ? 0 : requests.length;
    for (let at = 0; at < count; at++) {
      const i = chooses ? chosen[at] : at;
      const request = requests[i];
      const error = statuses?.[STATUS * at + 2] ?? 0;
      if (!request || error === state.constants.ERR_PENDING) continue;
      // MPI_Request_get_status leaves the request for a wait to complete.
      const onlyLooks = base === "Request_get_status";
      if (!request.persistent && !onlyLooks) forget(state, handles[i], request);
      if (request.op < 0) continue;
      const cancelled = !!statuses?.[STATUS * at + 3];
      if (request.receives && !cancelled && !request.isFinished) recordReceived(state, request.op, statuses, at);
      const byte = state.doubtfulWrites.get(request.op);
      if (byte && state.doubtfulWrites.delete(request.op))
        state.note({ kind: "buffer-conflict", op: request.op, byte });
      request.isFinished = onlyLooks;
      if (onlyLooks) return state.note({ kind: "finished", op: request.op });
      state.events.push({ kind: "complete", lane: state.lane, timeNs: state.timeNs, op: request.op, cancelled });
      request.op = -1;
    }
  });
}
