import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { PRELUDE } from "./dap";
import { test } from "./fixture";

const LOOP = `function work(rank: number) {
  // @comment
  return rank * 10; // @work
}
for (let i = 0; i < 6; i++) {
  work(i); // @call
  comm.barrier(); // @barrier
}
`;

test("conditions, hit counts and logpoints use the source's names, and count for each rank", async ({ dap }) => {
  await dap.start(LOOP, {}, [], () =>
    dap.breakAt([
      { line: dap.line("work"), condition: "rank === 1 && comm.rank === 0" },
      { line: dap.line("call"), hitCondition: "5" },
      { line: dap.line("barrier"), logMessage: "turn {i} of {{ rank }}", condition: "rank === 1", hitCondition: "% 3" },
    ]),
  );
  await dap.stopped(1);
  expect([await dap.at(1), await dap.evaluate(1, "rank"), await dap.evaluate(1, "rank", 1)]).toEqual([
    "work",
    "1",
    "0",
  ]);
  await dap.move("continue", 1);
  await dap.allStopped(2);
  expect([await dap.evaluate(1, "i"), await dap.evaluate(2, "i")]).toEqual(["4", "4"]);
  await dap.finish();
  expect(dap.output).toBe("[1] turn 2 of { rank: 1 }\n[1] turn 5 of { rank: 1 }\n");
});

test("a breakpoint moves to the next statement, or says what is wrong with it", async ({ dap }) => {
  await dap.start(LOOP, { ranks: 1, stopOnEntry: true });
  await dap.stopped(1);
  const line = dap.line("call");
  expect(
    await dap.breakAt([
      { line: dap.line("comment") },
      { line: 99 },
      { line, condition: "i ===" },
      { line, hitCondition: "often" },
      { line, logMessage: "{i" },
      { line, condition: "nothing > 1" },
    ]),
  ).toMatchObject([
    { verified: true, line: dap.line("work") },
    { verified: false, message: expect.stringContaining("No statement") },
    { verified: false, message: expect.stringContaining('Cannot read "i ==="') },
    { verified: false, message: expect.stringContaining('not "often"') },
    { verified: false, message: expect.stringContaining("never closed") },
    { verified: true },
  ]);
  await dap.move("continue", 1);
  expect(dap.output).toContain("condition failed: ReferenceError: nothing is not defined");
  const { breakpoints } = await dap.ask("breakpointLocations", { source: { path: dap.program }, line });
  expect(breakpoints).toEqual([{ line, column: 3 }]);
  await dap.breakAt([]);
  expect(await dap.finish()).toBe(0);
});

test("function breakpoints stop before MPI calls, under any usual name", async ({ dap }) => {
  await dap.start(`${LOOP}comm.dup().free(); // @dup\ndebugger; // @statement`, {}, [], async () => {
    const breakpoints = [
      { name: "mpi_barrier", condition: "rank === 1", hitCondition: "3" },
      { name: "Comm_dup" },
      { name: "MPI_Bcats" },
    ];
    expect((await dap.ask("setFunctionBreakpoints", { breakpoints })).breakpoints).toMatchObject([
      { verified: true },
      { verified: true },
      { verified: false, message: expect.stringContaining('did you mean "MPI_Bcast"') },
    ]);
  });
  expect(await dap.stopped(2)).toMatchObject({ reason: "function breakpoint", description: "Before MPI_Barrier" });
  expect([await dap.at(2), await dap.evaluate(2, "i")]).toEqual(["barrier", "2"]);
  await dap.move("continue", 2);
  await dap.allStopped(2);
  expect([await dap.at(1), await dap.at(2)]).toEqual(["dup", "dup"]);
  await dap.move("continue", 1);
  expect(await dap.at(1)).toBe("statement");
});

test.skipIf(process.platform === "win32")(
  "a program behind a link, with CRLF and a byte-order mark, keeps its lines and its name",
  async ({ dap }) => {
    dap.write("真/環.ts", `\uFEFF${PRELUDE}${LOOP}`.replaceAll("\n", "\r\n"));
    symlinkSync(join(dap.folder, "真"), join(dap.folder, "link"));
    const program = join(dap.folder, "link", "環.ts");
    const line = dap.line("work", "真/環.ts");
    await dap.launch({ program, ranks: 1 }, () => dap.breakAt([{ line }], program));
    await dap.stopped(1);
    expect((await dap.stack(1))[0]).toMatchObject({ line, column: 3, source: { path: program } });
  },
);

test("function breakpoints stop in the program's own functions and methods", async ({ dap }) => {
  const code = `class Cell {
  static count = 0;
  constructor() { Cell.count++; } // @new
  update = (by: number) => by + 1; // @update
}
${LOOP}new Cell().update(2);`;
  await dap.start(code, { ranks: 1 }, [], async () => {
    const breakpoints = [
      { name: "work", condition: "rank === 4" },
      { name: "Cell" },
      { name: "Cell.update" },
      { name: "wrok" },
    ];
    const statuses = (await dap.ask("setFunctionBreakpoints", { breakpoints })).breakpoints;
    expect(statuses.map(({ verified }: { verified: boolean }) => verified)).toEqual([true, true, true, false]);
    expect(statuses[3].message).toContain('did you mean "work"');
  });
  expect([(await dap.stopped(1)).reason, await dap.at(1), await dap.evaluate(1, "rank")]).toEqual([
    "function breakpoint",
    "work",
    "4",
  ]);
  for (const mark of ["new", "update"]) {
    await dap.move("continue", 1);
    expect(await dap.at(1)).toBe(mark);
  }
});
