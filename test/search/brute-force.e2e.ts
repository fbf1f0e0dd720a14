import { expect, test } from "vitest";
import { scratch } from "../cli/scratch";
import { compareWithBruteForce, FAMILIES } from "./against-brute-force";

const { program } = scratch();

test("the search agrees with brute force on longer scripts that mix all calls", async () => {
  const ways = Object.values(FAMILIES).flat();
  const totals = await compareWithBruteForce(program, ways, { seed: 7, numRuns: 80, messages: 6 });
  expect(totals.most).toBeGreaterThan(50);
}, 600_000);
