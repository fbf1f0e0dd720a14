import fc from "fast-check";
import { expect, test } from "vitest";
import { BASIC_NAMES, type Layout } from "../../trace/basic-types";
import { Sources } from "../sources";
import { typeMapOf } from "./datatypes";
import { Objects } from "./objects";
import { firstDifference } from "./signature";

const [INT, DOUBLE] = [BASIC_NAMES.indexOf("INT"), BASIC_NAMES.indexOf("DOUBLE")];
const objects = new Objects(1, new Sources({}), null);
let handles = 32;

function define(layout: Layout<number>): number {
  const bounds = { size: 0, lb: 0, extent: 0, trueLb: 0, trueExtent: 0 };
  objects.addDatatype(0, { kind: "datatype", handle: handles, description: "", layout, owned: true, ...bounds }, null);
  return handles++;
}

const repeat = (count: number, child: number) =>
  define({ kind: "strided", count, blockLength: 1, strideBytes: 0, child });
const struct = (...blocks: [number, number][]) =>
  define({
    kind: "blocks",
    byteDispls: blocks.map(() => 0),
    blockLengths: blocks.map(([length]) => length),
    children: blocks.map(([, child]) => child),
  });

function typesOf(depth: number): fc.Arbitrary<number> {
  const basic = fc.constantFrom(INT, INT, INT, DOUBLE);
  if (depth === 0) return basic;
  const block = fc.tuple(fc.nat(3), typesOf(depth - 1));
  const structs = fc.array(block, { minLength: 1, maxLength: 3 }).map((blocks) => struct(...blocks));
  return fc.oneof(
    structs,
    block.map(([count, child]) => repeat(count, child)),
  );
}

test("the first difference is that of the expanded signatures", () => {
  const amount = fc.tuple(
    typesOf(3).map((handle) => objects.type(0, handle)),
    fc.nat(3),
  );
  const property = fc.property(amount, amount, (sent, expected) => {
    const [a, b] = [sent, expected].map(([type, count]) =>
      Array.from({ length: count }, () => typeMapOf(type, 1e6).map(({ basic }) => basic)).flat(),
    );
    const element = a.findIndex((basic, i) => i < b.length && basic !== b[i]);
    const difference = element < 0 ? null : { element, sent: a[element], expected: b[element] };
    expect(firstDifference(...sent, ...expected)).toEqual(difference);
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

test("a trillion elements are compared without being expanded", () => {
  const [pair, turned] = [struct([1, INT], [1, DOUBLE]), struct([1, DOUBLE], [1, INT])];
  const plain = objects.type(0, repeat(1e6, pair));
  const shifted = objects.type(0, struct([1, INT], [5e11, turned], [1, INT]));
  expect(firstDifference(plain, 5e5, shifted, 1)).toBeNull();
  expect(firstDifference(plain, 1e6, shifted, 1)).toEqual({ element: 1e12 + 1, sent: "DOUBLE", expected: "INT" });
});
