// A loop may pass a collective new short arrays in every turn, as in `allreduce(Float64Array.of(error), total, SUM)`.
// Arrays of the library's own then stand in for them, so that one plan serves all turns.
import type { Region } from "../buffers/region";

const MAX_BYTES = 1 << 11;

const CLASSES = new Set<unknown>([
  Int8Array,
  Uint8Array,
  Int16Array,
  Uint16Array,
  Int32Array,
  Uint32Array,
  BigInt64Array,
  BigUint64Array,
  Float32Array,
  Float64Array,
]);

type Arguments = readonly unknown[];

/** Whether they differ at most in arrays that are short, and alike in class and length. */
export function areAlike(given: Arguments, others: Arguments): boolean {
  for (let i = 0; i < given.length; i++) {
    const ours = given[i];
    const theirs = others[i];
    if (!ArrayBuffer.isView(ours) || !ArrayBuffer.isView(theirs)) {
      if (ours !== theirs) return false;
      continue;
    }
    const { constructor: Class, byteLength } = ours;
    if (Class !== theirs.constructor || byteLength !== theirs.byteLength) return false;
    if (byteLength === 0 || byteLength > MAX_BYTES || !CLASSES.has(Class)) return false;
  }
  return true;
}

export function newStandIns(given: Arguments): Arguments {
  return given.map((arg) => (ArrayBuffer.isView(arg) ? (arg as Uint8Array).slice() : arg));
}

/** False where the two arrays overlap, which the call itself must refuse. */
export function copyIn(given: Arguments, standIns: Arguments): boolean {
  let first: Uint8Array | null = null;
  for (let i = 0; i < given.length; i++) {
    const array = given[i] as Uint8Array;
    if (!ArrayBuffer.isView(array)) continue;
    if (first !== null && first.buffer === array.buffer) {
      const distance = array.byteOffset - first.byteOffset;
      if (distance < first.byteLength && -distance < array.byteLength) return false;
    }
    first = array;
    (standIns[i] as Uint8Array).set(array);
  }
  return true;
}

/** The region is the start of one of the stand-ins, or empty. */
export function copyOut(given: Arguments, standIns: Arguments, { data, count }: Region): void {
  const array = data as Uint8Array;
  if (count > 0)
    (given[standIns.indexOf(array)] as Uint8Array).set(count === array.length ? array : array.subarray(0, count));
}
