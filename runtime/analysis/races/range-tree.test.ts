import fc from "fast-check";
import { expect, test } from "vitest";
import { RangeTree } from "./range-tree";

const range = fc.tuple(fc.nat(40), fc.integer({ min: 1, max: 12 })).map(([start, length]) => [start, start + length]);

test("overwriting and forgetting keep the latest value of each byte", () => {
  const step = fc.record({ range, asked: range, since: fc.nat(30), forgets: fc.nat(9) });
  const property = fc.property(fc.array(step, { maxLength: 30, size: "max" }), (steps) => {
    const tree = new RangeTree();
    let bytes = new Array(60).fill(-1);
    steps.forEach(({ range: [start, end], asked, since, forgets }, order) => {
      tree.overwrite(start, end, { order });
      bytes.fill(order, start, end);
      if (forgets === 0) {
        tree.forget((value) => value.order < since);
        bytes = bytes.map((value) => (value < since ? -1 : value));
      }
      const found = tree.find(asked[0], asked[1], (value) => value.order < since);
      const unordered = bytes.slice(...asked).filter((value) => value >= since);
      expect(found?.order).toBe(unordered[0]);
      expect(tree.size).toBe(bytes.filter((value, at) => value >= 0 && value !== bytes[at - 1]).length);
    });
  });
  fc.assert(property, { seed: 1 });
});

test("ranges that overlap are found until they are removed", () => {
  const property = fc.property(fc.array(range, { maxLength: 20 }), range, (ranges, [from, to]) => {
    const tree = new RangeTree();
    for (const [order, [start, end]] of ranges.entries()) tree.add(start, end, { order });
    for (const [order, [start]] of ranges.entries()) {
      const overlaps = ranges.slice(order).some(([start, end]) => start < to && from < end);
      expect(tree.find(from, to, null) !== undefined).toBe(overlaps);
      tree.remove(start, { order });
    }
    expect(tree.size).toBe(0);
  });
  fc.assert(property, { seed: 1 });
});
