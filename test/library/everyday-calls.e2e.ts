import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeEachMpi, Stage } from "../native/harness";

const stage = new Stage();
const PROGRAM = "everyday-calls.ts";

describeEachMpi((_, on) => {
  test("the everyday calls work", async () => {
    copyFileSync(join(__dirname, "programs", PROGRAM), join(stage.folder, PROGRAM));
    const { findings, ranks } = await stage.report(["run", ...on, "-n", "2", PROGRAM]);
    expect(findings).toEqual([]);
    expect(ranks[1].stdout).toMatch(/^Rankscope \S+ on .*(MPICH|Open MPI)/);
  });
});
