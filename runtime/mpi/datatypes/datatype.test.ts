import fc from "fast-check";
import { beforeEach, describe, expect, test } from "vitest";
import { openLocalSession } from "../../../test/library/local-session";
import { build, entriesOf, recipes } from "../../../test/library/type-model";
import { STATE } from "../core/described";
import * as MPI from "../index";
import { elementsIn, MAX_NESTING } from "./type-map";

const SEEDED = { seed: 31, numRuns: 800 };
const bytesIn = (entries) => entries.flatMap(([at, size]) => Array.from({ length: size }, (_, i) => at + i));
const lowest = (numbers) => numbers.reduce((a, b) => Math.min(a, b), numbers[0] ?? 0);
const highest = (numbers) => numbers.reduce((a, b) => Math.max(a, b), numbers[0] ?? -1);

beforeEach(() => void openLocalSession());

describe("against the type map written out in full", () => {
  test("sizes and bounds", () => {
    const property = fc.property(recipes, (recipe) => {
      const [type, { entries, lb, ub }] = build(recipe);
      const bytes = bytesIn(entries);
      const trueLb = lowest(bytes);
      const expected = [bytes.length, lb, ub, trueLb, highest(bytes) + 1 - trueLb];
      expect([type.size, type.lb, type.ub, type.trueLb, type.trueExtent].join()).toBe(expected.join());
    });
    fc.assert(property, SEEDED);
  });

  test("pack reads, and unpack writes, exactly the bytes that it names", () => {
    const property = fc.property(recipes, fc.integer({ min: 0, max: 3 }), (recipe, count) => {
      const [type, model] = build(recipe);
      fc.pre(type.size < 2000);
      const offset = Math.max(0, -lowest(bytesIn(entriesOf(model, count, 0))));
      const places = bytesIn(entriesOf(model, count, offset));
      const data = new Uint8Array(Math.max(offset, highest(places) + 1)).map((_, i) => 1 + ((i * 7) % 251));
      const slice = { type: type.commit(), count, offset };
      const packed = new Uint8Array(MPI.packSize(count, type));
      expect(MPI.pack({ data, ...slice }, packed, 0)).toBe(places.length);
      expect(packed.join()).toBe(places.map((at) => data[at]).join());

      const blank = new Uint8Array(data.length);
      const unpack = () => MPI.unpack(packed, 0, { data: blank, ...slice });
      const named = new Set(places);
      if (named.size < places.length) return void expect(unpack).toThrow(/more than once/);
      unpack();
      expect(
        Buffer.compare(
          blank,
          data.map((byte, at) => (named.has(at) ? byte : 0)),
        ),
      ).toBe(0);
    });
    fc.assert(property, SEEDED);
  });

  test("the elements in a message of any length", () => {
    const property = fc.property(recipes, fc.nat(), (recipe, seed) => {
      const [type, model] = build(recipe);
      const bytes = seed % (2 * type.size + 1);
      let end = 0;
      const ends = [0, ...entriesOf(model, 2, 0).map(([, size]) => (end += size))];
      expect(elementsIn(type[STATE].map, bytes)).toBe(ends.includes(bytes) ? ends.indexOf(bytes) : Number.NaN);
    });
    fc.assert(property, SEEDED);
  });
});

test("the pairs are laid out as C structs", () => {
  const layout = (type) => [type.size, type.extent];
  expect([MPI.TWO_INT, MPI.FLOAT_INT, MPI.DOUBLE_INT].flatMap(layout)).toEqual([8, 8, 8, 8, 12, 16]);
});

test("a type of a trillion blocks is described without being expanded", () => {
  const huge = MPI.DOUBLE.vector(1e6, 1, 2).vector(1e6, 1, 2);
  expect(huge.size).toBe(8e12);
  expect(() => huge.contiguous(1e6)).toThrow(/2\^53/);
});

test("a million listed blocks are packed", () => {
  const displs = Array.from({ length: 1e6 }, (_, i) => 2 * (1e6 - 1 - i));
  const packed = new Uint8Array(4e6);
  const data = new Int32Array(2e6).map((_, i) => i);
  MPI.pack({ data, type: MPI.INT.indexedBlock(1, displs).commit() }, packed, 0);
  expect(new Int32Array(packed.buffer).every((value, i) => value === displs[i])).toBe(true);
});

test("nesting is limited", () => {
  let type = MPI.INT;
  for (let depth = 0; depth < MAX_NESTING; depth++) type = type.contiguous(1);
  expect(() => type.contiguous(1)).toThrow(`at most ${MAX_NESTING} deep`);
});

test("BOTTOM reaches several arrays, and nothing between them", () => {
  const [a, b] = [Int32Array.of(1, 2, 3), Float64Array.of(4.5)];
  const over = (ints) =>
    MPI.Datatype.struct([1, ints], [MPI.getAddress(b), MPI.getAddress(a, 1)], [MPI.DOUBLE, MPI.INT]).commit();
  const packed = new Uint8Array(32);
  MPI.pack({ data: MPI.BOTTOM, type: over(2), count: 1 }, packed, 0);
  expect([new Float64Array(packed.buffer)[0], ...new Int32Array(packed.buffer, 8, 2)]).toEqual([4.5, 2, 3]);
  expect(() => MPI.pack({ data: MPI.BOTTOM, type: over(3), count: 1 }, packed, 0)).toThrow(/outside any array/);
  expect(MPI.getAddress(a.subarray(2)) - MPI.getAddress(a)).toBe(8);
});

test("a new session forgets the names and trace handles of predefined types", () => {
  MPI.INT.name = "mine";
  MPI.TWO_INT.contiguous(2);
  const notes = openLocalSession();
  MPI.TWO_INT.contiguous(2);
  expect(MPI.INT.name).toBe("MPI_INT");
  expect(notes.map(({ description }) => description)).toEqual(["TWO_INT", "contiguous(2) of TWO_INT"]);
});
