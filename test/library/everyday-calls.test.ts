import { join } from "node:path";
import { expect, test } from "vitest";
import { compileProgram } from "../../runtime/compiler/compile";
import { runJob } from "../engine/harness";

test.each(["eager", "none"])("the everyday calls work with buffering %s", async (buffering) => {
  const program = await compileProgram(join(__dirname, "programs", "everyday-calls.ts"));
  const { problems, output } = await runJob(program, { buffering });
  expect(problems).toEqual([]);
  expect(output[1]).toMatch(/^Rankscope \d\S* on the embedded engine\n$/);
});
