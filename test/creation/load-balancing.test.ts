import { expect, test } from "vitest";
import { clean, runFile } from "./run";

// The kernel itself asserts that every item is done exactly once.
test.each([
  ["none", 0],
  ["16", 5 / 3],
  ["async", 5 / 3],
])(
  "the Markov-chain kernel with balancing %s regroups its walkers and loses no item",
  async (balancing, regroupings) => {
    const { output } = await clean(runFile("bench/papers/programs/markov.ts", { ranks: 12, args: ["0", balancing] }));
    expect(JSON.parse(output[0]).meanRegroupings).toBeCloseTo(regroupings);
  },
);
