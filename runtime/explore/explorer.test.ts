import { expect, test } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { compareWithBruteForce, FAMILIES } from "../../test/search/against-brute-force";

const { program } = scratch();

test.each(Object.keys(FAMILIES))("the search reaches just the outputs that brute force does: %s", async (family) => {
  const totals = await compareWithBruteForce(program, FAMILIES[family], { seed: 4, numRuns: 20, messages: 4 });
  expect(totals.most).toBeGreaterThan(5);
  // Orders that cannot differ are not run.
  expect(totals.schedules).toBeLessThan(1.5 * totals.outputs);
});
