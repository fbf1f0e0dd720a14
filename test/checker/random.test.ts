import { expect, test } from "vitest";
import { generate, MUTATIONS, type Mutation } from "./generator";
import { runBody } from "./harness";

/** CHECKER_ROUNDS=20 tries twenty times as many programs. */
const ROUNDS = Number(process.env.CHECKER_ROUNDS ?? 1);
const MODES = ["eager", "none"] as const;

test("correct programs have no finding", { timeout: ROUNDS * 120_000 }, async () => {
  for (let seed = 0; seed < 40 * ROUNDS; seed++) {
    const { ranks, body } = generate(seed);
    for (const buffering of MODES) {
      const { text } = await runBody(body, { ranks, buffering });
      expect(text, `seed ${seed}, ${buffering}:\n${body}`).toBe("");
    }
  }
});

const mutations = Object.keys(MUTATIONS) as Mutation[];

test.each(mutations)("%s is the one finding", { timeout: ROUNDS * 120_000 }, async (mutation) => {
  for (let round = 0; round < 2 * ROUNDS; round++) {
    const seed = 1000 * round + mutations.indexOf(mutation);
    const { ranks, body } = generate(seed, mutation);
    for (const [mode, buffering] of MODES.entries()) {
      const { rules, text, findings, sources } = await runBody(body, { ranks, buffering });
      const context = `seed ${seed}, ${buffering}:\n${body}\n${text}`;
      expect(rules, context).toEqual([MUTATIONS[mutation][mode]]);
      const lines = findings[0].sites.map(({ file, line }) => sources[file].split("\n")[line - 1]);
      expect(
        lines.some((line) => line.endsWith("// planted")),
        context,
      ).toBe(true);
    }
  }
});
