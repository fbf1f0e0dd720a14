import { inspect } from "node:util";
import fc from "fast-check";
import { expect, test } from "vitest";
import { openLocalSession } from "../../../test/library/local-session";
import { plainText } from "./plain-values";
import { deserialize, serialize } from "./values";

const copyOf = (value) => deserialize(serialize(value));

test("a value arrives as its structured clone, whichever way it is written", () => {
  openLocalSession();
  const values = fc.anything({ withSparseArray: true, withBigInt: true, withMap: true, stringUnit: "binary" });
  const property = fc.property(values, (value) => {
    expect(copyOf(value)).toStrictEqual(structuredClone(value));
  });
  fc.assert(property, { seed: 3, numRuns: 400 });
});

test("what JSON would lose is kept", () => {
  openLocalSession();
  const shared = { n: 1 };
  const [first, second] = copyOf([shared, shared]);
  expect(first).toBe(second);
  const sparse = Object.assign(new Array(2), { 0: 1, label: "x" });
  for (const value of [
    -0,
    [Number.NaN],
    { a: undefined },
    sparse,
    "\ud800",
    "\ufeffa",
    JSON.parse('{"__proto__":1}'),
  ]) {
    expect(copyOf(value)).toStrictEqual(structuredClone(value));
  }
});

test("a plain value's text is what inspect gives", () => {
  const value = { rank: 1, "two words": [1.5, "it's\n", null, []], empty: {}, é: true };
  expect(plainText(value)).toBe(inspect(value, { breakLength: Number.POSITIVE_INFINITY }));
});
