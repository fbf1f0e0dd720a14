import { expect, test } from "vitest";
import { balancedFactors } from "./dims";

function factorings(n, count, most = n) {
  if (count === 0) return n === 1 ? [[]] : [];
  const firsts = Array.from({ length: Math.min(n, most) }, (_, i) => i + 1).filter((factor) => n % factor === 0);
  return firsts.flatMap((first) => factorings(n / first, count - 1, first).map((rest) => [first, ...rest]));
}

test("no factoring is more even", () => {
  const gap = (factors) => factors[0] - factors.at(-1);
  for (let n = 1; n <= 400; n++) {
    for (let count = 1; count <= 5; count++) {
      expect(balancedFactors(n, count)).toEqual(factorings(n, count).sort((a, b) => gap(a) - gap(b))[0]);
    }
  }
});

test("numbers with many divisors, and large primes", () => {
  expect(balancedFactors(72, 2)).toEqual([9, 8]);
  expect(balancedFactors(2 ** 31 - 1, 3)).toEqual([2 ** 31 - 1, 1, 1]);
  expect(balancedFactors(2095133040, 8).reduce((a, b) => a * b)).toBe(2095133040);
  expect(balancedFactors(2 ** 30, 40)).toEqual([...new Array(30).fill(2), ...new Array(10).fill(1)]);
});
