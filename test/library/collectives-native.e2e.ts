import { execFileSync } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeEachMpi, Stage } from "../native/harness";

const stage = new Stage();

describeEachMpi((mpi, on) => {
  async function outputOf(program, options, args = []) {
    cpSync(join(__dirname, "programs", program), join(stage.folder, program));
    const { findings, ranks } = await stage.report(["run", ...on, ...options, program, ...args]);
    expect(findings).toEqual([]);
    return ranks.map(({ stdout }) => stdout);
  }

  test.each([
    ["4", "eager"],
    ["3", "none"],
  ])(
    "every collective is right from every root, also across groups (%s ranks, buffering %s)",
    async (ranks, buffering) => {
      const output = await outputOf("collectives.ts", ["-n", ranks, "--buffering", buffering], [ranks]);
      for (const trials of output) expect(Number(trials)).toBeGreaterThan(24 * Number(ranks));
    },
  );

  test("a tag above the library's own TAG_UB is refused", async () => {
    // The installed library, with the limit of Intel's.
    const source = `#include <mpi.h>
      int MPI_Comm_get_attr(MPI_Comm comm, int key, void *value, int *flag) {
        static int limit = 524287;
        int code = PMPI_Comm_get_attr(comm, key, value, flag);
        if (key == MPI_TAG_UB) *(int **)value = &limit;
        return code;
      }`;
    const library = join(stage.folder, `lib${mpi.command[0]}.so`);
    execFileSync(mpi.command[0].replace("mpiexec", "mpicc"), ["-shared", "-fPIC", "-o", library, "-x", "c", "-"], {
      input: source,
    });
    const program = `import * as MPI from "rankscope"; MPI.COMM_WORLD.send(new Int32Array(1), 0, MPI.TAG_UB + 1);`;
    writeFileSync(join(stage.folder, "tag.ts"), program);
    const { stdout, stderr } = await stage.cli(["run", ...on, "-n", "1", "tag.ts"], { RANKSCOPE_MPI: library })
      .finished;
    expect(stdout + stderr).toContain("tag is 524288, but it must be a whole number from 0 to 524287");
  });

  test("idup, splitType, persistent collectives and the newer types work", async () => {
    expect(await outputOf("collectives-calls.ts", ["-n", "4"])).toEqual(new Array(4).fill("end\n"));
  });
});
