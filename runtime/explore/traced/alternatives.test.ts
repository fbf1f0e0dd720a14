import { expect, test } from "vitest";
import { scratch } from "../../../test/cli/scratch";
import { byForcing, compareWithBruteForce, FAMILIES } from "../../../test/search/against-brute-force";

const { program } = scratch();

test("forcing one choice at a time reaches just the outputs that brute force does", async () => {
  const options = { seed: 4, numRuns: 15, messages: 5, search: byForcing };
  const totals = await compareWithBruteForce(program, FAMILIES.wildcards, options);
  expect(totals.most).toBeGreaterThan(5);
});
