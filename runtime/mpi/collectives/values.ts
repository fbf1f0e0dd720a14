// Collectives of JavaScript values. Each is one collective in the trace and two in the engine: first a header for
// each value, which holds its length and, if it is short, the value itself; then the values that did not fit.
import type { Collective } from "../../engine/collective";
import type { Amounts } from "../../trace/events";
import { NO_BYTES, scratch } from "../buffers/bytes";
import { deserialize, previewOf, serialize, VALUE_TYPE } from "../buffers/values";
import type { CommState } from "../communicators/comm-state";
import { list, show } from "../core/arguments";
import { type Call, communicating, tracedOn } from "../core/calls";
import { mpiError } from "../core/errors";
import { run } from "../core/run";
import { finish } from "../point-to-point/transfers";
import { VALUE_LOOPS } from "./kernels";
import { type Facts, fingerprintOf, recordCollective } from "./launch";
import { opOf } from "./op";
import { whileReducing } from "./reducer";

const HEADER_BYTES = 32;
const LENGTH_BYTES = 4;
const ANY_LENGTH: Amounts = { types: [VALUE_TYPE], counts: [-1] };

/** Makes the engine's collective from the blocks. Headers are `uniform`: they all have one length. */
type Pattern = (send: Uint8Array[], recv: Uint8Array[], uniform: boolean) => Collective;

interface Exchange {
  readonly facts: Pick<Facts, "flow" | "root" | "reduction">;
  readonly values: readonly unknown[];
  /** The number of values that this rank receives. */
  readonly expected: number;
  readonly pattern: Pattern;
  /** Every rank sees every header, so all know when there is nothing left to move. */
  readonly seenByAll?: boolean;
}

function fits(length: number): boolean {
  return length <= HEADER_BYTES - LENGTH_BYTES;
}

function headerOf(payload: Uint8Array): Uint8Array {
  const header = scratch(HEADER_BYTES);
  const { length } = payload;
  for (let i = 0; i < LENGTH_BYTES; i++) header[i] = length >>> (8 * i);
  if (fits(length)) header.set(payload, LENGTH_BYTES);
  return header;
}

function lengthIn(header: Uint8Array): number {
  return header[0] | (header[1] << 8) | (header[2] << 16) | (header[3] << 24);
}

/** A broadcast's root expects nothing, and gets back a copy of its own value like everyone else. */
function exchange<T>(comm: CommState, call: Call, { facts, values, expected, pattern, seenByAll }: Exchange): T[] {
  const payloads = values.map(serialize);
  const outgoing: Uint8Array[] = [];
  let bytes = 0;
  let movesMore = !seenByAll;
  for (let i = 0; i < payloads.length; i++) {
    outgoing[i] = headerOf(payloads[i]);
    bytes += payloads[i].length;
    movesMore ||= !fits(payloads[i].length);
  }
  const { flow, root, reduction } = facts;
  recordCollective(comm, {
    flow,
    root,
    reduction,
    send: values.length > 0 ? ANY_LENGTH : undefined,
    preview: values.length > 0 ? previewOf(values.length === 1 ? values[0] : values) : undefined,
    recv: expected > 0 ? ANY_LENGTH : undefined,
    bytes,
  });
  run.host.checkpoint();
  const fingerprint = fingerprintOf(comm, call, facts);
  const headers: Uint8Array[] = [];
  for (let i = 0; i < expected; i++) headers[i] = scratch(HEADER_BYTES);
  finish(run.engine.collective(comm.context, pattern(outgoing, headers, true), fingerprint));

  const received: Uint8Array[] = [];
  for (let i = 0; i < expected; i++) {
    const length = lengthIn(headers[i]);
    received[i] = fits(length) ? headers[i].subarray(LENGTH_BYTES, LENGTH_BYTES + length) : scratch(length);
    movesMore ||= !fits(length);
  }
  if (movesMore) {
    finish(
      run.engine.collective(comm.context, pattern(payloads.map(ifLong), received.map(ifLong), false), fingerprint),
    );
  }
  return (seenByAll && expected === 0 ? payloads : received).map(deserialize) as T[];
}

function ifLong(value: Uint8Array): Uint8Array {
  return fits(value.length) ? NO_BYTES : value;
}

function valueCall<T>(comm: CommState, method: string, name: string, body: (call: Call) => T): T {
  const call = communicating(method, name);
  return tracedOn(call, comm.handle, () => {
    comm.live();
    return body(call);
  });
}

export function bcastValue<T>(comm: CommState, value: unknown, rootRank: number): T {
  return valueCall(comm, "bcastValue", "MPI_Bcast", (call) => {
    const root = comm.root(rootRank);
    const isRoot = root === comm.context.rank;
    return exchange<T>(comm, call, {
      facts: { flow: "from-root", root },
      values: isRoot ? [value] : [],
      expected: isRoot ? 0 : 1,
      pattern: (send, recv) => ({ kind: "bcast", root, data: send[0] ?? recv[0] }),
      seenByAll: true,
    })[0];
  });
}

function gathered<T>(comm: CommState, call: Call, value: T, rootRank: number, reduction?: string): T[] | null {
  const root = comm.root(rootRank);
  const isRoot = root === comm.context.rank;
  const values = exchange<T>(comm, call, {
    facts: { flow: "to-root", root, reduction },
    values: [value],
    expected: isRoot ? comm.peers : 0,
    pattern: (send, recv) => ({ kind: "gather", root, send: send[0], recv: isRoot ? recv : null }),
  });
  return isRoot ? values : null;
}

function allGathered<T>(comm: CommState, call: Call, value: T, reduction?: string): T[] {
  return exchange<T>(comm, call, {
    facts: { flow: "all", reduction },
    values: [value],
    expected: comm.peers,
    pattern: (send, recv) => ({ kind: "allgather", send: send[0], recv }),
    seenByAll: true,
  });
}

export function gatherValue<T>(comm: CommState, value: T, root: number): T[] | null {
  return valueCall(comm, "gatherValue", "MPI_Gather", (call) => gathered(comm, call, value, root));
}

export function allgatherValue<T>(comm: CommState, value: T): T[] {
  return valueCall(comm, "allgatherValue", "MPI_Allgather", (call) => allGathered(comm, call, value));
}

export function scatterValue<T>(comm: CommState, values: unknown, rootRank: number): T {
  return valueCall(comm, "scatterValue", "MPI_Scatter", (call) => {
    const root = comm.root(rootRank);
    const isRoot = root === comm.context.rank;
    return exchange<T>(comm, call, {
      facts: { flow: "from-root", root },
      values: isRoot ? list(values, "values", [comm.peers, "rank"]) : [],
      expected: 1,
      pattern: (send, recv) => ({ kind: "scatter", root, send: isRoot ? send : null, recv: recv[0] }),
    })[0];
  });
}

export function alltoallValue<T>(comm: CommState, values: unknown): T[] {
  return valueCall(comm, "alltoallValue", "MPI_Alltoall", (call) =>
    exchange<T>(comm, call, {
      facts: { flow: "all" },
      values: list(values, "values", [comm.peers, "rank"]),
      expected: comm.peers,
      pattern: (send, recv, uniform) => ({ kind: "alltoall", uniform, send, recv }),
    }),
  );
}

interface Fold<T> {
  readonly name: string;
  over(values: T[]): T;
}

const VALUE_OP_HELP =
  "numbers take SUM, PROD, MIN and MAX; booleans take LAND, LOR and LXOR; bigints take these and BAND, BOR and BXOR. " +
  "For anything else, pass a function (lower, higher) => result.";

function foldFor<T>(op: unknown, value: T): Fold<T> {
  if (typeof op === "function") {
    // Branches of a program often spell the same function differently, so its text says nothing.
    return { name: "a function", over: (values) => whileReducing(() => values.reduce((a, b) => op(a, b))) };
  }
  const { name, predefined } = opOf(op);
  const loop = VALUE_LOOPS[typeof value]?.[predefined ?? ""];
  if (!loop) {
    const message = `${predefined ?? "an Op from Op.create"} cannot reduce ${show(value)} as a value`;
    throw mpiError("MPI_ERR_OP", message, { rule: "invalid-argument", help: VALUE_OP_HELP });
  }
  const step = (lower: T, higher: T, rank: number): T => {
    if (typeof lower !== typeof higher) {
      const message = `rank 0 has passed a ${typeof lower} to ${predefined}, but rank ${rank} a ${typeof higher}`;
      throw mpiError("MPI_ERR_TYPE", message, { rule: "collective-mismatch" });
    }
    const result = [higher];
    loop([lower], result);
    return result[0];
  };
  return { name, over: (values) => values.reduce(step) };
}

export function reduceValue<T>(comm: CommState, value: T, op: unknown, root: number): T | null {
  return valueCall(comm, "reduceValue", "MPI_Reduce", (call) => {
    const fold = foldFor(op, value);
    const values = gathered(comm, call, value, root, fold.name);
    return values && fold.over(values);
  });
}

export function allreduceValue<T>(comm: CommState, value: T, op: unknown): T {
  return valueCall(comm, "allreduceValue", "MPI_Allreduce", (call) => {
    const fold = foldFor(op, value);
    return fold.over(allGathered(comm, call, value, fold.name));
  });
}
