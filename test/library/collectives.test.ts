import { fileURLToPath } from "node:url";
import { describe, expect, test } from "vitest";
import { compileProgram } from "../../runtime/compiler/compile";
import { runJob } from "../engine/harness";

const program = await compileProgram(fileURLToPath(new URL("programs/collectives.ts", import.meta.url)), {});

describe.each([
  { buffering: "eager", eagerLimit: 65536 },
  { buffering: "none", eagerLimit: 65536 },
  // Long messages take other algorithms.
  { buffering: "eager", eagerLimit: 8 },
])("with buffering $buffering up to $eagerLimit bytes", (settings) => {
  test.each([1, 2, 3, 4, 5, 6, 7, 8, 9])("every collective equals its serial reference on %i ranks", async (ranks) => {
    const seed = ranks + settings.eagerLimit + settings.buffering.length;
    const { problems, output } = await runJob(program, { ...settings, ranks, args: [String(seed)] });
    expect(problems).toEqual([]);
    for (const trials of output) expect(Number(trials)).toBeGreaterThan(12 * ranks);
  });
});
