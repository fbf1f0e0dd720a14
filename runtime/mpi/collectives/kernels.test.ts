import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { openLocalSession } from "../../../test/library/local-session";
import * as MPI from "../index";
import { KERNELS } from "./kernels";
import { isDefinedOn } from "./reducer";

const INTEGERS = {
  CHAR: Int8Array,
  UNSIGNED_CHAR: Uint8Array,
  SHORT: Int16Array,
  UNSIGNED_SHORT: Uint16Array,
  INT: Int32Array,
  UNSIGNED: Uint32Array,
  LONG: BigInt64Array,
  UNSIGNED_LONG: BigUint64Array,
};
const EXACT = {
  SUM: (a, b) => a + b,
  PROD: (a, b) => a * b,
  MIN: (a, b) => (a - b < 0n ? a : b),
  MAX: (a, b) => (a - b > 0n ? a : b),
  BAND: (a, b) => a & b,
  BOR: (a, b) => a | b,
  BXOR: (a, b) => a ^ b,
  LAND: (a, b) => BigInt(a !== 0n && b !== 0n),
  LOR: (a, b) => BigInt(a !== 0n || b !== 0n),
  LXOR: (a, b) => BigInt((a !== 0n) !== (b !== 0n)),
};

beforeEach(() => void openLocalSession());

test.each(Object.entries(INTEGERS))("%s wraps around as in C", (name, Class) => {
  const wrap = (value) =>
    (name.startsWith("UNSIGNED") ? BigInt.asUintN : BigInt.asIntN)(8 * Class.BYTES_PER_ELEMENT, value);
  const operand = fc.oneof(fc.constant(0n), fc.bigInt(0n, 2n ** 64n).map(wrap));
  const buffer = (value) => ({
    data: Class.of(name.endsWith("LONG") ? value : Number(value)),
    type: Reflect.get(MPI, name),
  });
  const property = fc.property(operand, operand, (a, b) => {
    for (const [op, exact] of Object.entries(EXACT)) {
      const inout = buffer(b);
      MPI.reduceLocal(buffer(a), inout, Reflect.get(MPI, op));
      expect([op, BigInt(inout.data[0])]).toEqual([op, wrap(exact(a, b))]);
    }
  });
  fc.assert(property, { seed: 3, numRuns: 60 });
});

test("doubles at an odd address are reduced", () => {
  const data = new DataView(new ArrayBuffer(9));
  data.setFloat64(1, 1.5, true);
  MPI.reduceLocal(Float64Array.of(2), { data, offset: 1, type: MPI.DOUBLE }, MPI.PROD);
  expect(data.getFloat64(1, true)).toBe(3);
});

test.each([
  ["TWO_INT", "Int32", 4],
  ["FLOAT_INT", "Float32", 4],
  ["DOUBLE_INT", "Float64", 8],
])("MINLOC and MAXLOC of %s break ties by the lower index", (name, element, indexAt) => {
  const type = Reflect.get(MPI, name);
  const pairs = (rows) => {
    const data = new DataView(new ArrayBuffer(rows.length * type.extent));
    rows.forEach(([value, index], i) => {
      data[`set${element}`](i * type.extent, value, true);
      data.setInt32(i * type.extent + indexAt, index, true);
    });
    return { data, type };
  };
  const reduced = (op) => {
    const inout = pairs([
      [2, 1],
      [-2, 1],
      [5, 1],
      [5, 9],
    ]);
    MPI.reduceLocal(
      pairs([
        [1, 7],
        [1, 7],
        [5, 7],
        [5, 7],
      ]),
      inout,
      op,
    );
    return inout.data;
  };
  expect(reduced(MPI.MINLOC)).toEqual(
    pairs([
      [1, 7],
      [-2, 1],
      [5, 1],
      [5, 7],
    ]).data,
  );
  expect(reduced(MPI.MAXLOC)).toEqual(
    pairs([
      [2, 1],
      [1, 7],
      [5, 1],
      [5, 7],
    ]).data,
  );
});

test("a user's function gets whole arrays of the contributed class, with the type's holes", () => {
  const type = MPI.INT.vector(2, 1, 2).commit();
  const seen = [];
  const subtract = MPI.Op.create((input, inout, count, given) => {
    seen.push([...input], input.constructor, input.buffer.byteLength, count, given === type);
    for (const i of [0, 2, 3, 5]) inout[i] = input[i] - inout[i];
  }, false);
  const data = Int32Array.of(1, 99, 2, 3, 99, 4);
  MPI.reduceLocal({ data: Int32Array.of(10, 5, 20, 30, 5, 40), type }, { data, type }, subtract);
  expect(seen).toEqual([[10, 0, 20, 30, 0, 40], Int32Array, 24, 2, true]);
  expect([...data]).toEqual([9, 99, 18, 27, 99, 36]);
});

test("there is a kernel for exactly the operations that the standard defines on each type", () => {
  const operations = "SUM PROD MIN MAX LAND LOR LXOR BAND BOR BXOR MINLOC MAXLOC".split(" ");
  for (const [type, kernels] of Object.entries(KERNELS)) {
    const defined = operations.filter((operation) => isDefinedOn(`MPI_${operation}`, type));
    expect(Object.keys(kernels).sort(), type).toEqual(defined.sort());
  }
});
