import fc from "fast-check";
import { expect, test } from "vitest";
import { CATEGORY_COUNT } from "../categories";
import { Density } from "./density";

test("each bucket's shares are those that a visit to every span gives", () => {
  const calls = fc.array(fc.tuple(fc.nat(20), fc.nat(20), fc.nat(CATEGORY_COUNT - 1)), { maxLength: 120, size: "max" });
  const property = fc.property(
    calls,
    fc.integer({ min: -50, max: 900 }),
    fc.integer({ min: 1, max: 400 }),
    (list, from, step) => {
      const [start, end] = [new Float64Array(list.length), new Float64Array(list.length)];
      for (const [i, [gap, length]] of list.entries()) {
        start[i] = (end[i - 1] ?? 0) + gap;
        end[i] = start[i] + length;
      }
      const categories = Uint8Array.from(list, ([, , category]) => category);
      const shares = new Float32Array(6 * CATEGORY_COUNT);
      new Density({ start, end }, categories).addShares(from, step, shares);
      for (const [at, share] of shares.entries()) {
        const left = from + Math.floor(at / CATEGORY_COUNT) * step;
        const overlap = (i) => Math.max(0, Math.min(end[i], left + step) - Math.max(start[i], left));
        const covered = categories.reduce(
          (sum, category, i) => sum + (category === at % CATEGORY_COUNT ? overlap(i) : 0),
          0,
        );
        expect(share).toBeCloseTo(covered / step, 5);
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
});
