// The messages between an origin and a target. An origin sends its requests in batches. The target serves them in
// order, and answers each batch once, with the bytes that its requests have fetched.
import { NO_BYTES } from "../buffers/bytes";

export const REQUEST_KINDS = ["put", "get", "accumulate", "swap", "lock", "unlock", "complete"] as const;

export interface TargetRequest {
  readonly kind: (typeof REQUEST_KINDS)[number];
  /** Whether the order among origins can change what a correct program sees. */
  readonly contested: boolean;
  readonly fetches: boolean;
  /** "SUM INT" for an accumulate; "exclusive" or "shared" for a lock. */
  readonly detail: string;
  /** The target's bytes, four numbers for each set of equally spaced runs: start, length, count and stride. */
  readonly runs: readonly number[];
  /** How many of them it touches. */
  readonly bytes: number;
  /** For a swap: the new value, then the one to compare with. */
  readonly data: Uint8Array;
}

export type Message =
  | { kind: "batch"; requests: readonly TargetRequest[] }
  | { kind: "answer"; fetched: readonly Uint8Array[] }
  /** From a target that has called MPI_Win_post. */
  | { kind: "posted" };

const MESSAGE_KINDS = ["batch", "answer", "posted"] as const;
const NO_RUNS: readonly number[] = [];

/** A request that names no memory. */
export function signal(kind: "lock" | "unlock" | "complete", detail = ""): TargetRequest {
  return { kind, contested: kind === "lock", fetches: false, detail, runs: NO_RUNS, bytes: 0, data: NO_BYTES };
}

/** As doubles, their number and then the numbers; then the bytes of all data. */
export function encode(message: Message): Uint8Array {
  const numbers = [0, MESSAGE_KINDS.indexOf(message.kind)];
  const pieces: Uint8Array[] = [];
  if (message.kind === "answer") {
    for (const piece of message.fetched) {
      numbers.push(piece.length);
      pieces.push(piece);
    }
  } else if (message.kind === "batch") {
    let previous = "";
    for (const { kind, contested, fetches, detail, runs, bytes, data } of message.requests) {
      const flags = 4 * REQUEST_KINDS.indexOf(kind) + (contested ? 2 : 0) + (fetches ? 1 : 0);
      numbers.push(flags, bytes, data.length, runs.length, detail === previous ? -1 : detail.length);
      if (detail !== previous) for (let i = 0; i < detail.length; i++) numbers.push(detail.charCodeAt(i));
      previous = detail;
      for (const number of runs) numbers.push(number);
      pieces.push(data);
    }
  }
  numbers[0] = numbers.length;
  let at = 8 * numbers.length;
  const buffer = new ArrayBuffer(pieces.reduce((sum, { length }) => sum + length, at));
  new Float64Array(buffer, 0, numbers.length).set(numbers);
  const bytes = new Uint8Array(buffer);
  for (const piece of pieces) {
    bytes.set(piece, at);
    at += piece.length;
  }
  return bytes;
}

export function decode(bytes: Uint8Array): Message {
  const { buffer, byteOffset } = bytes;
  const numbers = new Float64Array(buffer, byteOffset, new Float64Array(buffer, byteOffset, 1)[0]);
  const kind = MESSAGE_KINDS[numbers[1]];
  let at = 2;
  let dataAt = numbers.byteLength;
  const take = (count: number): number[] => {
    const taken: number[] = [];
    while (taken.length < count) taken.push(numbers[at++]);
    return taken;
  };
  const takeData = (length: number): Uint8Array => {
    dataAt += length;
    return length === 0 ? NO_BYTES : bytes.subarray(dataAt - length, dataAt);
  };
  if (kind === "posted") return { kind };
  if (kind === "answer") return { kind, fetched: take(numbers.length - at).map(takeData) };
  const requests: TargetRequest[] = [];
  for (let detail = ""; at < numbers.length; ) {
    const [flags, size, dataLength, runsLength, detailLength] = take(5);
    if (detailLength >= 0) detail = String.fromCharCode(...take(detailLength));
    requests.push({
      kind: REQUEST_KINDS[flags >> 2],
      contested: (flags & 2) !== 0,
      fetches: (flags & 1) !== 0,
      detail,
      runs: take(runsLength),
      bytes: size,
      data: takeData(dataLength),
    });
  }
  return { kind, requests };
}

/** Visits the first `bytes` of the runs. `done` counts the bytes before each piece. */
export function forEachRun(
  runs: readonly number[],
  bytes: number,
  visit: (start: number, length: number, done: number) => void,
): void {
  let done = 0;
  for (let at = 0; at < runs.length; at += 4) {
    for (let i = 0; i < runs[at + 2] && done < bytes; i++) {
      const length = Math.min(runs[at + 1], bytes - done);
      visit(runs[at] + i * runs[at + 3], length, done);
      done += length;
    }
  }
}

/** From the lowest byte of the runs to the end of the highest. */
export function spanOf(runs: readonly number[]): [from: number, to: number] {
  let [from, to] = [Number.POSITIVE_INFINITY, 0];
  for (let at = 0; at < runs.length; at += 4) {
    const across = (runs[at + 2] - 1) * runs[at + 3];
    from = Math.min(from, runs[at] + Math.min(0, across));
    to = Math.max(to, runs[at] + runs[at + 1] + Math.max(0, across));
  }
  return [Math.min(from, to), to];
}

/** A shorter run is copied faster by a loop than through a view. */
const LONG_RUN_BYTES = 64;

export function copyRun(from: Uint8Array, read: number, to: Uint8Array, write: number, length: number): void {
  if (length >= LONG_RUN_BYTES) to.set(from.subarray(read, read + length), write);
  else for (let i = 0; i < length; i++) to[write + i] = from[read + i];
}
