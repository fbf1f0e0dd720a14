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

const programNamed = (name) =>
  compileProgram(fileURLToPath(new URL(`programs/collectives-${name}.ts`, import.meta.url)), {});

test.each([2, 3, 7])("predefined reductions on %i ranks equal a serial reference bit for bit", async (ranks) => {
  const { problems, output } = await runJob(await programNamed("bits"), { ranks });
  expect(problems).toEqual([]);
  expect(output).toEqual(new Array(ranks).fill("76\n"));
});

test.each([
  { ranks: 4, buffering: "none" },
  { ranks: 5, buffering: "eager" },
  { ranks: 4, cid: "mask" },
])("idup, splitType, persistent collectives and the newer types work with %o", async (settings) => {
  const { problems, output } = await runJob(await programNamed("calls"), settings);
  expect(problems).toEqual([]);
  expect(output).toEqual(new Array(settings.ranks).fill("end\n"));
});

describe("a mismatch is named", () => {
  const ONE = "const [a, b] = [new Int32Array(4), new Int32Array(4)];";
  test.each([
    ["roots of a persistent broadcast", "world.bcastInit(a, rank % 2).free()"],
    ["kinds of persistent collective", "(rank ? world.barrierInit() : world.allreduceInit(a, b, MPI.SUM)).free()"],
    [
      "lengths in a persistent collective",
      "const r = world.bcastInit({ data: a, count: rank ? 2 : 3 }, 0); r.start(); r.wait(); r.free()",
    ],
    ["idup against dup", "if (rank) world.dup(); else world.idup().request.wait()"],
    ["lengths of an allreduce", "world.allreduce({ data: a, count: rank ? 3 : 4 }, b, MPI.SUM)"],
    ["lengths of an alltoall", "world.alltoall({ data: a, count: rank ? 1 : 0 }, { data: b, count: rank ? 1 : 0 })"],
    ["lengths of a long broadcast", "world.bcast(new Uint8Array(70000 + rank), 0)"],
  ])("%s", async (_, body) => {
    expect((await runJob(`${ONE} ${body};`, { ranks: 4 })).rules).toEqual(["collective-mismatch"]);
  });
});
