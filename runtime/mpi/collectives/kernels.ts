// The predefined operations over packed bytes. A typed array's store wraps integers around as C does.
import { dataViewOf } from "../buffers/bytes";

export type Combine = (input: Uint8Array, inout: Uint8Array) => void;

type Elements<T> = { [index: number]: T; readonly length: number };
type Loop<T> = (a: Elements<T>, b: Elements<T>) => void;
interface ArrayClass<T> {
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): Elements<T>;
  readonly BYTES_PER_ELEMENT: number;
}

// Each operation has a loop of its own, so that the compiler sees one operator in it. These serve bigints too.
const ARITHMETIC: Record<string, Loop<number>> = {
  SUM(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] = a[i] + b[i];
  },
  PROD(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] = a[i] * b[i];
  },
  MIN(a, b): void {
    for (let i = 0; i < b.length; i++) if (a[i] < b[i]) b[i] = a[i];
  },
  MAX(a, b): void {
    for (let i = 0; i < b.length; i++) if (a[i] > b[i]) b[i] = a[i];
  },
};

const BITWISE: Record<string, Loop<number>> = {
  BAND(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] &= a[i];
  },
  BOR(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] |= a[i];
  },
  BXOR(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] ^= a[i];
  },
};

function logical<T>(no: T, yes: T): Record<string, Loop<T>> {
  const loop =
    (test: (a: boolean, b: boolean) => boolean): Loop<T> =>
    (a, b) => {
      for (let i = 0; i < b.length; i++) b[i] = test(Boolean(a[i]), Boolean(b[i])) ? yes : no;
    };
  return { LAND: loop((a, b) => a && b), LOR: loop((a, b) => a || b), LXOR: loop((a, b) => a !== b) };
}

const INTEGER: Record<string, Loop<number>> = {
  ...ARITHMETIC,
  ...BITWISE,
  ...logical(0, 1),
  // A product of doubles would lose the low bits.
  PROD(a, b): void {
    for (let i = 0; i < b.length; i++) b[i] = Math.imul(a[i], b[i]);
  },
};

const BIG_INTEGER = { ...ARITHMETIC, ...BITWISE, ...logical(0n, 1n) } as Record<string, Loop<bigint>>;

/** A complex number is two elements: its real part, then its imaginary part. */
const COMPLEX: Record<string, Loop<number>> = {
  SUM: ARITHMETIC.SUM,
  PROD(a, b): void {
    for (let i = 0; i < b.length; i += 2) {
      const real = a[i] * b[i] - a[i + 1] * b[i + 1];
      b[i + 1] = a[i] * b[i + 1] + a[i + 1] * b[i];
      b[i] = real;
    }
  },
};

/** The loops for a plain value, by its `typeof`, each over arrays of one element. */
export const VALUE_LOOPS = { number: ARITHMETIC, bigint: BIG_INTEGER, boolean: logical(false, true) } as Partial<
  Record<string, Record<string, Loop<unknown>>>
>;

function over<T>(Class: ArrayClass<T>, loops: Record<string, Loop<T>>): Record<string, Combine> {
  const unit = Class.BYTES_PER_ELEMENT;
  const aligned = (bytes: Uint8Array): Uint8Array => (bytes.byteOffset % unit === 0 ? bytes : bytes.slice());
  const elements = (bytes: Uint8Array): Elements<T> => new Class(bytes.buffer, bytes.byteOffset, bytes.length / unit);
  const combining =
    (loop: Loop<T>): Combine =>
    (input, inout) => {
      const result = aligned(inout);
      loop(elements(aligned(input)), elements(result));
      if (result !== inout) inout.set(result);
    };
  return Object.fromEntries(Object.entries(loops).map(([name, loop]) => [name, combining(loop)]));
}

/** Packed, a pair is its value and then an int. Between equal values, the lower index wins. */
function located<T>(valueBytes: number, read: (view: DataView, at: number) => T): Record<string, Combine> {
  const choosing =
    (better: (a: T, b: T) => boolean): Combine =>
    (input, inout) => {
      const [a, b] = [dataViewOf(input), dataViewOf(inout)];
      for (let at = 0; at < inout.length; at += valueBytes + 4) {
        const [ours, theirs] = [read(b, at), read(a, at)];
        const lowerIndex = a.getInt32(at + valueBytes, true) < b.getInt32(at + valueBytes, true);
        if (!better(theirs, ours) && !(theirs === ours && lowerIndex)) continue;
        for (let byte = at; byte < at + valueBytes + 4; byte++) inout[byte] = input[byte];
      }
    };
  return { MINLOC: choosing((a, b) => a < b), MAXLOC: choosing((a, b) => a > b) };
}

/** By predefined datatype, the operations that the standard defines on it. */
export const KERNELS: Readonly<Record<string, Readonly<Record<string, Combine>>>> = {
  BYTE: over(Uint8Array, BITWISE),
  CHAR: over(Int8Array, INTEGER),
  UNSIGNED_CHAR: over(Uint8Array, INTEGER),
  SHORT: over(Int16Array, INTEGER),
  UNSIGNED_SHORT: over(Uint16Array, INTEGER),
  INT: over(Int32Array, INTEGER),
  UNSIGNED: over(Uint32Array, INTEGER),
  LONG: over(BigInt64Array, BIG_INTEGER),
  UNSIGNED_LONG: over(BigUint64Array, BIG_INTEGER),
  FLOAT: over(Float32Array, ARITHMETIC),
  DOUBLE: over(Float64Array, ARITHMETIC),
  C_BOOL: over(Uint8Array, logical(0, 1)),
  C_FLOAT_COMPLEX: over(Float32Array, COMPLEX),
  C_DOUBLE_COMPLEX: over(Float64Array, COMPLEX),
  SHORT_INT: located(2, (view, at) => view.getInt16(at, true)),
  LONG_INT: located(8, (view, at) => view.getBigInt64(at, true)),
  TWO_INT: located(4, (view, at) => view.getInt32(at, true)),
  FLOAT_INT: located(4, (view, at) => view.getFloat32(at, true)),
  DOUBLE_INT: located(8, (view, at) => view.getFloat64(at, true)),
};
