import { expect, test } from "vitest";
import { RangeMap } from "./range-map";

// With 40,000 bytes, the tree gets three levels or more.
test.each([50, 40_000])("a map of %i bytes agrees with an array of them", (length) => {
  let state = length;
  const below = (limit: number) => {
    state = (Math.imul(state, 1664525) + 1013904223) | 0;
    return (state >>> 8) % limit;
  };
  const range = (wideOneIn: number) => {
    const start = below(length);
    return [start, Math.min(length, start + 1 + below(below(wideOneIn) === 0 ? length / 2 : 4))];
  };
  const map = new RangeMap();
  const bytes = new Int32Array(length).fill(-1);
  for (let order = 0; order < 30_000; order++) {
    const [start, end] = range(4000);
    map.set(start, end, { order });
    bytes.fill(order, start, end);
    const since = Math.max(0, order - below(1 + below(order + 1)));
    if (order % 7000 === 6999) {
      map.forget((value) => value.order < since);
      bytes.set(bytes.map((value) => (value < since ? -1 : value)));
    }
    const [from, to] = range(20);
    const found = map.find(from, to, (value) => value.order < since)?.order;
    const expected = bytes.subarray(from, to).find((value) => value >= since);
    if (found !== expected) expect.fail(`step ${order} finds ${found}, not ${expected}`);
    if (order % 1000 === 0)
      expect(map.size).toBe(bytes.filter((value, at) => value >= 0 && value !== bytes[at - 1]).length);
  }
});
