import { expect, test } from "vitest";
import { scratch } from "../cli/scratch";
import { byForcing, compareWithBruteForce, FAMILIES } from "./against-brute-force";

const { program } = scratch();

test("the search agrees with brute force on longer scripts that mix all calls", async () => {
  const ways = Object.values(FAMILIES).flat();
  const totals = await compareWithBruteForce(program, ways, { seed: 7, numRuns: 50, messages: 6 });
  expect(totals.most).toBeGreaterThan(20);
});

test("so does the search by forcing, on wildcards", async () => {
  const options = { seed: 7, numRuns: 30, messages: 6, search: byForcing };
  expect((await compareWithBruteForce(program, FAMILIES.wildcards, options)).most).toBeGreaterThan(5);
});
