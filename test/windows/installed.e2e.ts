// Windows and files on the installed MPIs: in TypeScript, and in C under the tracer.
import { execFileSync } from "node:child_process";
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { describeEachMpi, Stage } from "../native/harness";

const stage = new Stage();
beforeAll(() => cpSync(join(__dirname, "programs"), stage.folder, { recursive: true }));
const outputOf = ({ ranks }) => ranks.map(({ stdout }) => stdout).join("");
const contentsOf = (name: string) => readFileSync(join(stage.folder, name));

describeEachMpi((mpi, on) => {
  const launcher = on.slice(2);

  test("the tour of windows is right", async () => {
    const report = await stage.report(["run", "-n", "3", ...on, "tour.ts"]);
    expect([report.findings, outputOf(report)]).toEqual([[], "end\n"]);
  });

  test("a race is found", async () => {
    const { findings } = await stage.report(["run", ...on, join("samples", "faults", "data-race.ts")]);
    expect(findings.map(({ rule }) => rule)).toEqual(["data-race"]);
  });

  test.runIf(mpi.name === "MPICH")("both engines write the bytes that MPICH writes", async () => {
    execFileSync("mpicc.mpich", ["-o", "files", "files.c"], { cwd: stage.folder });
    const plain = await stage.start([...mpi.command, "-n", "3", "./files", "plain.bin"]).finished;
    expect(plain.status).toBe(0);
    for (const [name, engine] of Object.entries({ "embedded.bin": [], "native.bin": on })) {
      const report = await stage.report(["run", "-n", "3", ...engine, "files.ts", name]);
      expect(report.findings).toEqual([]);
      expect(outputOf(report).split("\n").sort()).toEqual(plain.stdout.split("\n").sort());
      expect(contentsOf(name)).toEqual(contentsOf("plain.bin"));
    }
  });

  test.runIf(mpi.name !== "MPICH")("it writes the bytes that the embedded engine writes", async () => {
    for (const [name, engine] of Object.entries({ "own.bin": [], "other.bin": on })) {
      expect((await stage.report(["run", "-n", "3", ...engine, "files.ts", name])).findings).toEqual([]);
    }
    expect(contentsOf("other.bin")).toEqual(contentsOf("own.bin"));
  });

  test.each([
    ["correct", []],
    ["race", ["data-race"]],
    ["overlap", ["buffer-in-use"]],
    ["no-epoch", ["window-sync"]],
    ["lock-cycle", ["deadlock"]],
  ])("a C program: %s", async (name, rules) => {
    const { findings } = await stage.report(["run", "-n", "2", ...launcher, "windows.c", name]);
    expect(findings.map(({ rule }) => rule)).toEqual(rules);
  });
});
