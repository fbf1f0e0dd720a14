import { cpSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeEachMpi, Stage } from "../native/harness";

const stage = new Stage();

describeEachMpi((_, on) => {
  async function outputOf(program, options, args = []) {
    cpSync(join(__dirname, "programs", program), join(stage.folder, program));
    const { findings, ranks } = await stage.report(["run", ...on, ...options, program, ...args]);
    expect(findings).toEqual([]);
    return ranks.map(({ stdout }) => stdout);
  }

  test.each([
    ["5", "eager"],
    ["4", "none"],
  ])(
    "every collective is right from every root, also across groups (%s ranks, buffering %s)",
    async (ranks, buffering) => {
      const output = await outputOf("collectives.ts", ["-n", ranks, "--buffering", buffering], [ranks]);
      for (const trials of output) expect(Number(trials)).toBeGreaterThan(24 * Number(ranks));
    },
  );

  test("idup, splitType, persistent collectives and the newer types work", async () => {
    expect(await outputOf("collectives-calls.ts", ["-n", "5"])).toEqual(new Array(5).fill("end\n"));
  });
});
