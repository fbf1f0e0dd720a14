// Put, get and the accumulate calls. What an access fetches reaches the program only when the access is completed, the
// latest moment that MPI allows, so that a missing flush or fence shows in the results too.
import { NULL_PEER, type Site } from "../../trace/events";
import { type AccessNote, COMPARE_AND_SWAP, type Items } from "../../trace/windows";
import { NO_BYTES, scratch } from "../buffers/bytes";
import type { Claim } from "../buffers/claims";
import { footprintsOf, overlapBetween } from "../buffers/footprint";
import type { Region } from "../buffers/region";
import { regionOf } from "../buffers/resolve";
import { NO_OP } from "../collectives/op";
import { type Call, communicating, tracedOn } from "../core/calls";
import { STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { traceHandle } from "../datatypes/type-state";
import { type Request, requestFor } from "../point-to-point/request";
import { EMPTY_STATUS } from "../point-to-point/status";
import { checkComparable, checkFits, oneElement, type Place, placeOf, reductionOf, runsAt } from "./access-arguments";
import { transferFor } from "./endpoint";
import { spanOf, type TargetRequest } from "./protocol";
import { ACCESS_CALLS, excuseWrite } from "./store-watch";
import { type PendingAccess, refuse, type WinState } from "./win-state";

const ORIGIN = "the origin buffer";
const RESULT = "the result buffer";
const COMPARE = "the compare buffer";
const TARGET = "the target";

/** An access with its arguments checked. */
interface Access {
  readonly kind: "put" | "get" | "accumulate" | "swap";
  readonly place: Place;
  /** The buffers that are read, and the one that is written. */
  readonly sent?: Region | null;
  readonly compared?: Region;
  readonly fetched?: Region;
  readonly detail?: string;
}

/** Gets a buffer argument. With PROC_NULL it is not touched. */
type BufferOf = (given: unknown, name: string, access: "read" | "write") => Region;
type Planner<Arguments extends unknown[]> = (bufferOf: BufferOf, ...args: Arguments) => Access;

interface Forms<Arguments extends unknown[]> {
  plain(win: WinState, rank: unknown, ...args: Arguments): void;
  withRequest(win: WinState, rank: unknown, ...args: Arguments): Request;
}

const untouched: BufferOf = (given, name) => regionOf(given, name, "none");

/** `name` is "get_accumulate" for MPI_Get_accumulate and MPI_Rget_accumulate. */
function forms<Arguments extends unknown[]>(method: string, name: string, plan: Planner<Arguments>): Forms<Arguments> {
  const plain = communicating(method, `MPI_${name[0].toUpperCase()}${name.slice(1)}`);
  const withRequest = communicating(`r${method}`, `MPI_R${name}`);
  ACCESS_CALLS.add(plain).add(withRequest);
  const make = (call: Call, win: WinState, rank: unknown, args: Arguments): Request | null =>
    tracedOn(call, win.handle, (site) => {
      const target = win.live().target(rank);
      const access = plan(target === NULL_PEER ? untouched : regionOf, ...args);
      return begin(win, call, site, target, access, call === withRequest);
    });
  return {
    plain: (win, rank, ...args) => void make(plain, win, rank, args),
    withRequest: (win, rank, ...args) => make(withRequest, win, rank, args) as Request,
  };
}

export const put = forms("put", "put", (bufferOf, origin: unknown, target: unknown) => {
  const sent = bufferOf(origin, ORIGIN, "read");
  return { kind: "put", place: placeOf(target, sent), sent };
});

export const get = forms("get", "get", (bufferOf, origin: unknown, target: unknown) => {
  const fetched = bufferOf(origin, ORIGIN, "write");
  return { kind: "get", place: placeOf(target, fetched), fetched };
});

export const accumulate = forms(
  "accumulate",
  "accumulate",
  (bufferOf, origin: unknown, target: unknown, op: unknown) => {
    const sent = bufferOf(origin, ORIGIN, "read");
    const place = placeOf(target, sent);
    return { kind: "accumulate", place, sent, detail: reductionOf(op, place.type, false) };
  },
);

export const getAccumulate = forms(
  "getAccumulate",
  "get_accumulate",
  (bufferOf, origin: unknown, result: unknown, target: unknown, op: unknown) => {
    const fetched = bufferOf(result, RESULT, "write");
    const place = placeOf(target, fetched);
    const detail = reductionOf(op, place.type, true);
    return { kind: "accumulate", place, sent: op === NO_OP ? null : bufferOf(origin, ORIGIN, "read"), fetched, detail };
  },
);

function elementOf(bufferOf: BufferOf, given: unknown, name: string, access: "read" | "write"): Region {
  const region = bufferOf(given, name, access);
  return bufferOf === untouched ? region : oneElement(region, name);
}

export const fetchAndOp = forms(
  "fetchAndOp",
  "fetch_and_op",
  (bufferOf, origin: unknown, result: unknown, disp: unknown, op: unknown) => {
    const fetched = elementOf(bufferOf, result, RESULT, "write");
    const place = placeOf({ disp }, fetched);
    const detail = reductionOf(op, place.type, true);
    const sent = op === NO_OP ? null : elementOf(bufferOf, origin, ORIGIN, "read");
    return { kind: "accumulate", place, sent, fetched, detail };
  },
).plain;

export const compareAndSwap = forms(
  "compareAndSwap",
  "compare_and_swap",
  (bufferOf, origin: unknown, compare: unknown, result: unknown, disp: unknown) => {
    const sent = elementOf(bufferOf, origin, ORIGIN, "read");
    const compared = elementOf(bufferOf, compare, COMPARE, "read");
    const fetched = elementOf(bufferOf, result, RESULT, "write");
    checkComparable(fetched.type[STATE]);
    if (sent.kind !== fetched.kind || compared.kind !== fetched.kind) {
      const types = [sent, compared, fetched].map(({ type }) => type[STATE].label).join(", ");
      throw mpiError("MPI_ERR_BUFFER", `the origin, compare and result buffers must have one type, but have ${types}`);
    }
    return { kind: "swap", place: placeOf({ disp }, fetched), sent, compared, fetched };
  },
).plain;

function begin(
  win: WinState,
  call: Call,
  site: Site | null,
  target: number,
  access: Access,
  hasRequest: boolean,
): Request | null {
  const { epochs, endpoint } = win.own;
  refuse(call.name, epochs.checkAccess(target, hasRequest));
  const request = target === NULL_PEER ? null : requestOf(win, target, access);
  const op = run.recorder.nextOp();
  const claims = record(win, op, target, access, request, hasRequest);
  epochs.access(target, { call: call.name, site });

  const { fetched } = access;
  let result: Uint8Array | null = request?.fetches ? null : NO_BYTES;
  const receive = (bytes: Uint8Array): void => {
    result = bytes;
  };
  const deliver = (): void => {
    if (!fetched || !result?.length) return;
    fetched.unpack(result);
    result = NO_BYTES;
    fetched.forEachSeries((storage, start, length, count, stride) => {
      for (let i = 0; i < count; i++) excuseWrite(storage, start + i * stride, length);
      return true;
    });
  };
  if (request) {
    endpoint.request(target, request, request.fetches ? receive : undefined);
    // A flush or an unlock completes an access with a request too.
    const pending: PendingAccess = { claims, deliver: fetched ? deliver : null };
    const others = win.pending.get(target);
    if (others) others.push(pending);
    else win.pending.set(target, [pending]);
  }
  if (!hasRequest) return null;
  if (request) endpoint.dispatch(target);
  return requestFor({
    op,
    kind: "one-sided",
    transfer: result === null ? transferFor(() => result !== null) : null,
    claims: [],
    conclude: () => {
      for (const claim of claims) run.claims.verify(claim);
      for (const claim of claims.splice(0)) run.claims.release(claim);
      deliver();
      return EMPTY_STATUS;
    },
    describe: () => `${call.name} of ${access.place.count} × ${access.place.type.label}`,
  });
}

function requestOf(win: WinState, target: number, access: Access): TargetRequest {
  const { kind, place, sent, compared, fetched, detail = "" } = access;
  const size = place.count * place.type.map.size;
  if (sent) checkFits(ORIGIN, sent.size, TARGET, size);
  if (fetched) checkFits(TARGET, size, kind === "get" ? ORIGIN : RESULT, fetched.size);
  if (sent && fetched && overlapBetween([sent], [fetched])) {
    throw mpiError("MPI_ERR_BUFFER", `${ORIGIN} and ${RESULT} overlap`, {
      help: "give the result an array of its own.",
    });
  }
  const runs = runsAt(place, target, win.own.parts[target], Boolean(sent));
  let data = sent?.copy() ?? NO_BYTES;
  if (sent && compared) {
    data = scratch(2 * size);
    sent.packInto(data.subarray(0, size));
    compared.packInto(data.subarray(size));
  }
  // A loop that gets one place again and again waits for another rank, whose request must then have its turn.
  const isPoll = kind === "get" && win.lastGet?.[0] === target && win.lastGet[1] === place.disp;
  if (kind === "get") win.lastGet = [target, place.disp];
  const contested = isPoll || kind === "accumulate" || kind === "swap";
  return { kind, contested, fetches: Boolean(fetched), detail, runs, bytes: fetched ? size : data.length, data };
}

/** Records the access, and claims its buffers. */
function record(
  win: WinState,
  op: number,
  target: number,
  { kind, place, sent, compared, fetched, detail }: Access,
  request: TargetRequest | null,
  hasRequest: boolean,
): Claim[] {
  const { comm, watch } = win.own;
  // Stores that come before the access in the program must come before it in the trace.
  if (request && target === comm.rank) watch?.compare(...spanOf(request.runs));
  const [sentAt, fetchedAt] = [sent, fetched].map((region) => (request && region ? offsetIn(win, region) : undefined));
  const itemsOf = (region: Region | null | undefined, at: number | undefined): Items | undefined => {
    if (!region || (region.map === place.type.map && region.count === place.count && at === undefined))
      return undefined;
    return { type: traceHandle(region.map), count: region.count, at };
  };
  const note: AccessNote = {
    kind: "transfer",
    what: kind === "swap" ? "accumulate" : kind,
    op,
    comm: win.handle,
    blocking: !hasRequest,
    peer: target,
    disp: place.disp,
    type: traceHandle(place.type.map),
    count: place.count,
    bytes: request?.bytes ?? 0,
    origin: kind === "get" ? itemsOf(fetched, fetchedAt) : itemsOf(sent, sentAt),
    result: kind === "get" ? undefined : itemsOf(fetched, fetchedAt),
    reduction: kind === "swap" ? COMPARE_AND_SWAP : detail && `MPI_${detail.split(" ")[0]}`,
    fetches: (kind !== "get" && fetched !== undefined) || undefined,
    preview: sent ? request?.data.subarray(0, sent.size) : undefined,
  };
  run.recorder.note(note);
  if (!request) return [];
  // A change to a buffer inside the window may be another rank's access, and the check for races tells which it is.
  const claims = sent ? [run.claims.claim(op, [sent], false, sentAt === undefined)] : [];
  if (compared && fetched && !overlapBetween([compared], [fetched])) {
    claims.push(run.claims.claim(op, [compared], false, offsetIn(win, compared) === undefined));
  }
  if (fetched) claims.push(run.claims.claim(op, [fetched], true, fetchedAt === undefined, fetchedAt === undefined));
  return claims;
}

/** Where a buffer starts in this rank's part of the window, if it lies there. Records the stores to it so far. */
function offsetIn(win: WinState, region: Region): number | undefined {
  const { memory, watch } = win.own;
  if (region.storage?.buffer !== memory.buffer || region.size === 0) return undefined;
  const [{ start, end }] = footprintsOf([region]);
  const base = memory.byteOffset;
  if (start < base || end > base + memory.length) return undefined;
  watch?.compare(start - base, end - base);
  return region.storage.byteOffset + region.start - base;
}
