import { expect, test } from "vitest";
import { describeEachMpi, Stage } from "./harness";

const stage = new Stage();

const RUNS = [
  "-n 5 tour.ts",
  "-n 3 --buffering none tour.ts",
  "samples/point-to-point/buffered-send.ts",
  "samples/communicators/two-halves.ts",
  "samples/datatypes/heat-stencil.ts",
  "samples/topologies/fox.ts",
  "samples/topologies/star-graph.ts",
];
const embedded = new Map();

describeEachMpi((mpi, on) => {
  test.each(RUNS)("prints what the embedded engine prints: %s", async (line) => {
    const args = line.split(" ");
    if (!embedded.has(line)) embedded.set(line, await stage.report(["run", ...args]));
    const expected = embedded.get(line);
    expect(expected).toMatchObject({ ok: true, findings: [] });
    expect(expected.ranks.some(({ stdout }) => stdout !== "")).toBe(true);
    expect(await stage.report(["run", ...on, ...args])).toEqual(expected);
  });

  test("shields programs from the libraries' faults", async () => {
    const { ranks, findings } = await stage.report(["run", ...on, "-n", "2", "library-faults.ts"]);
    expect(findings).toEqual([]);
    expect(ranks[1].stdout.split("\n")).toEqual([
      "unsigned 1 9223372036854775808",
      "wrapped -56",
      "from nobody true true 0",
      "dims 9 8",
      "wildcard 8 42",
      "MPI_ERR_TRUNCATE true beyond the buffer 0",
      "no none",
      "",
    ]);
  });

  test("saves a trace that the embedded engine replays", async () => {
    const [trace, program] = [`${mpi.command[0]}.mpitrace`, "samples/basics/master-worker.ts"];
    const native = await stage.report(["run", ...on, "--trace", trace, program]);
    expect(native.ok).toBe(true);
    expect(await stage.report(["analyze", trace])).toMatchObject(native);
    expect(await stage.report(["run", "--replay", trace, program])).toEqual(native);
  });
});
