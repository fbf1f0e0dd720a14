// C, C++, Fortran and Python programs through real DAP, with a real gdb, on both libraries.
import { chmodSync, readdirSync, readFileSync, readlinkSync } from "node:fs";
import { join } from "node:path";
import { test as base, describe, expect, vi } from "vitest";
import { describeEachMpi, Stage } from "../native/harness";
import { LOCAL_MPIS, type LocalMpi, UNPRIVILEGED } from "../native/local-mpi";
import { ARRAYS_F90, BCAST_ERRORS, DEADLOCK_PY, FAULTS_C, GRID_C, WILDCARD_CPP } from "./compiled-programs";
import { Dap } from "./dap";
import { descendantsOf, isAlive } from "./processes";

const stage = new Stage();
const [MPICH, OPEN_MPI] = LOCAL_MPIS;

const test = base.extend<{ dap: Dap }>({
  // biome-ignore lint/correctness/noEmptyPattern: Vitest reads a fixture's needs from this pattern
  dap: async ({}, use) => {
    const env = { ...process.env, HOME: stage.folder };
    const dap = new Dap([join(stage.folder, "dist", "adapter.js")], { ...UNPRIVILEGED, cwd: stage.folder, env });
    dap.timeoutMs = 150_000;
    await use(dap);
    await dap.close();
  },
});

function on({ command, env }: LocalMpi, ranks: number, more = {}): object {
  return { mpiexec: command.join(" "), env, ranks, ...more };
}

/** The TCP sockets that a process listens on. */
function listeningSockets(pid: number): string[] {
  const rows = ["tcp", "tcp6"].flatMap((name) => readFileSync(`/proc/${pid}/net/${name}`, "utf8").split("\n"));
  const listening = rows.map((row) => row.trim().split(/\s+/)).filter((columns) => columns[3] === "0A");
  const own = readdirSync(`/proc/${pid}/fd`).map((fd) => readlinkSync(`/proc/${pid}/fd/${fd}`));
  return listening.map((columns) => `socket:[${columns[9]}]`).filter((socket) => own.includes(socket));
}

describeEachMpi((mpi) => {
  for (const [name, text] of Object.entries(BCAST_ERRORS)) {
    test(`${name} stops each rank at its line, with its locals`, async ({ dap }) => {
      await dap.startFile(name, text, on(mpi, 2));
      await dap.allStopped(2);
      const rule = name.startsWith("roots") ? "collective-mismatch" : "deadlock";
      expect((await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId).toBe(rule);
      expect([await dap.at(1), await dap.at(2), (await dap.stack(2)).length]).toEqual(["zero", "one", 1]);
      expect(await dap.rows(2, "Locals")).toMatchObject({ rank: "1", second: "2" });
      expect(await dap.finish()).toBe(1);
    });
  }

  test("on a 2x2 grid, rank 0 steps over an Isend that is then pending for rank 1", async ({ dap }) => {
    const program = await dap.startFile("grid.c", GRID_C, on(mpi, 4, { args: ["a $b"] }), ["branch"]);
    await dap.allStopped(4);
    await dap.move("next", 1);
    await dap.move("stepIn", 1);
    expect(await dap.at(1)).toBe("wait");
    expect(await dap.rows(2, "Pending messages")).toEqual({
      "unexpected message from rank 0": "tag 42 on grid, 3 INT [7, 8, 9]",
    });
    expect((await dap.rows(2, "Communicators", "grid")).coordinates).toBe("[0, 1]");
    expect(await dap.rows(1, "Locals")).toMatchObject({
      coords: "[2] {0, 0}",
      grid: expect.stringMatching(/^grid: Cart 2x2/),
      request: expect.stringMatching(/^MPI_Isend at grid.c:\d+: 3 INT to rank 1, tag 42/),
      type: "MPI_INT",
    });
    expect((await dap.ask("rankscope/array", { expression: "u" })).ranks[2]).toMatchObject({
      ...{ coordinates: [1, 0], rowLength: 3 },
      values: [1, 2, 3, 4, 5, 2],
    });

    expect((await dap.move("next", 1)).text).toBe("Blocked in MPI_Wait, waiting for rank 1 (paused)");
    expect((await dap.move("rankscope/runToMpiCall", 2)).description).toBe("Before MPI_Recv");
    await dap.move("next", 2);
    await dap.until(() => dap.stops.get(1) && !dap.stops.get(1)?.description);
    expect([await dap.at(1), await dap.at(2), await dap.evaluate(2, "status")]).toEqual([
      "loop",
      "loop",
      "source 0, tag 42",
    ]);

    await dap.ask("setVariable", {
      variablesReference: await dap.reference(1, "Locals", "p"),
      name: "id",
      value: "2 + 3",
    });
    await dap.breakAt([{ line: dap.line("add", "grid.c"), condition: "rank == 3", logMessage: "turn {i}" }], program);
    await dap.ask("setFunctionBreakpoints", { breakpoints: [{ name: "square", condition: "n == 2" }] });
    await dap.move("continue", 1);
    await dap.allStopped(4);
    expect((await dap.stack(1)).map(({ name }) => name)).toEqual(["square", "main"]);
    expect((await dap.ask("rankscope/evaluateAll", { expression: "total" })).text).toBe("ranks 0-3   1");
    await dap.move("stepOut", 1);
    expect(await dap.at(1)).toBe("add");
    expect(await dap.finish()).toBe(0);
    expect(dap.output.match(/^\[[03]\].*/gm)?.sort()).toEqual([
      "[0] 5 5 a $b",
      "[3] 5 1 a $b",
      "[3] turn 0",
      "[3] turn 1",
      "[3] turn 2",
    ]);
  });

  test("Fortran has its arrays, derived types, handles, and variables named rank and size", async ({ dap }) => {
    const program = dap.write("arrays.f90", ARRAYS_F90);
    const breakpoints = [{ line: dap.line("call", "arrays.f90"), condition: "rank == size - 1" }];
    await dap.launch({ program, ...on(mpi, 2) }, () => dap.breakAt(breakpoints, program));
    await dap.stopped(2);
    expect(await dap.rows(2, "Locals")).toMatchObject({
      rank: "1",
      twin: "twin: rank 1 of 2",
      u: expect.stringMatching(/^\(-1:2,600\) \{1, 2, 3,/),
    });
    const variablesReference = await dap.reference(2, "Locals", "u");
    expect((await dap.ask("variables", { variablesReference, start: 2397, count: 2 })).variables).toMatchObject([
      { name: "(0,600)", value: "2398" },
      { name: "(1,600)", value: "2399" },
    ]);
    expect(await dap.rows(2, "Locals", "c", "weights")).toEqual({ "(1)": "0.5", "(2)": "1.5" });
    await dap.evaluate(2, "size = size + 5");
    await dap.move("stepIn", 2);
    // gfortran puts the code that unpacks the arguments on the subroutine's own line.
    if ((await dap.at(2)) !== "scale") await dap.move("next", 2);
    expect([await dap.at(2), await dap.rows(2, "Globals")]).toEqual(["scale", { "cells::calls": "0" }]);
    expect((await dap.ask("rankscope/array", { expression: "v", threadId: 2, start: 1 })).ranks).toMatchObject([
      { values: [4, 6, 8], rowLength: 2, columnMajor: true },
    ]);
    expect(await dap.finish()).toBe(0);
    expect(dap.output).toContain("[1] 7 1\n");
  });

  test("Step Back repeats the wildcard matches, and leaves the other ranks where they were", async ({ dap }) => {
    await dap.startFile("wildcard.cpp", WILDCARD_CPP, on(mpi, 3), ["barrier"]);
    await dap.allStopped(3);
    const order = await dap.evaluate(1, "box.order");
    expect(await dap.rows(1, "Locals", "box")).toEqual({ serial: "3", order, name: '"box"' });
    expect(await dap.rows(1, "Locals", "seen")).toEqual({ "[1]": "2" });
    expect((await dap.move("stepBack", 1)).description).toBe("Before MPI_Recv");
    await dap.allStopped(3);
    expect([await dap.at(1), await dap.evaluate(1, "i")]).toEqual(["recv", "11"]);
    expect([await dap.at(2), await dap.at(3)]).toContain("barrier");
    await dap.move("next", 1);
    await dap.move("stepIn", 1);
    expect([(await dap.stack(1)).length, await dap.evaluate(1, "box.order")]).toEqual([1, order]);
    expect(dap.output).not.toContain("diverged");
  });

  test("no gdb listens on a port, and nothing outlives an adapter that is killed", async ({ dap }) => {
    await dap.startFile("faults.c", FAULTS_C, on(mpi, 2, { args: ["spin"] }));
    await dap.until(() => dap.bodies("rankscope/state").at(-1)?.threads[0]?.call === "MPI_Barrier");
    await dap.until(() => dap.output.includes("spinning"));
    await dap.ask("pause", { threadId: 1 });
    await dap.allStopped(2);
    expect([await dap.at(1), await dap.at(2)]).toEqual(["barrier", "spin"]);
    await dap.ask("continue", { threadId: 2, singleThread: true });
    const processes = descendantsOf(dap.process.pid as number);
    const gdbs = processes.filter(({ name }) => name === "gdb");
    // MPICH's launcher lets its children inherit a socket of its own.
    const launchers = listeningSockets(processes.find(({ name }) => /mpiexec|orterun/.test(name))?.pid as number);
    const own = gdbs.flatMap(({ pid }) => listeningSockets(pid)).filter((socket) => !launchers.includes(socket));
    expect([gdbs.length, own]).toEqual([2, []]);
    // The first is the adapter's own child, which holds the session.
    process.kill(mpi === MPICH ? (dap.process.pid as number) : processes[0].pid, "SIGKILL");
    await vi.waitFor(() => expect(processes.filter(({ pid }) => isAlive(pid))).toEqual([]), 60_000);
  });
});

test("a segfault stops every rank, with the locals of the one at fault", async ({ dap }) => {
  await dap.startFile("faults.c", FAULTS_C, on(MPICH, 2, { args: ["segfault"] }));
  await dap.allStopped(2);
  expect(await dap.ask("exceptionInfo", { threadId: 2 })).toMatchObject({
    exceptionId: "rank-failed",
    description: expect.stringContaining("SIGSEGV"),
  });
  expect([await dap.at(2), await dap.rows(2, "Locals")]).toEqual(["store", { where: "0x0", value: "5" }]);
  await dap.finish();
  expect(dap.output.match(/error\[/g)).toHaveLength(1);
});

test("an exit with a code stops before the locals are gone, and the saved trace steps", async ({ dap }) => {
  const saveTrace = join(dap.folder, "run.mpitrace");
  await dap.startFile("faults.c", FAULTS_C, on(MPICH, 2, { args: ["exit"], saveTrace }));
  await dap.stopped(2);
  expect([await dap.at(2), await dap.evaluate(2, "size"), await dap.finish()]).toEqual(["exit", "2", 3]);
  expect(dap.output.match(/error\[/g)).toHaveLength(1);
  dap.events.length = 0;
  await dap.move("restart", 2, { arguments: { trace: saveTrace } });
  await dap.move("next", 2);
  expect(await dap.stack(2)).toMatchObject([{ name: "MPI_Comm_rank", column: 1, source: { name: "faults.c" } }]);
});

test("an argument error stops in its call", async ({ dap }) => {
  await dap.startFile("faults.c", FAULTS_C, on(OPEN_MPI, 2, { args: ["argument"] }));
  await dap.stopped(2);
  expect((await dap.ask("exceptionInfo", { threadId: 2 })).exceptionId).toBe("invalid-argument");
  expect([await dap.at(2), await dap.evaluate(2, "size")]).toEqual(["send", "2"]);
  expect(await dap.finish()).toBe(1);
});

test("a data breakpoint stops its rank, also where a receive writes; hovers write nothing; restart works", async ({
  dap,
}) => {
  await dap.startFile("grid.c", GRID_C, on(MPICH, 4, { args: ["x"] }), ["branch"]);
  await dap.allStopped(4);
  await expect(dap.ask("evaluate", { expression: "total++", context: "hover" })).rejects.toThrow("would change");
  await expect(dap.evaluate(1, "square(2)")).rejects.toThrow("cannot call");
  const watch = async (name: string, ...path: [string, ...string[]]) =>
    dap.ask("dataBreakpointInfo", { name, variablesReference: await dap.reference(2, ...path) });
  const breakpoints = [await watch("[0]", "Locals", "data"), await watch("total", "Globals")];
  await dap.ask("setDataBreakpoints", { breakpoints });
  await dap.ask("continue", { threadId: 2 });
  await dap.until(() => dap.stops.get(2)?.reason === "data breakpoint");
  expect(dap.output).toContain("[1] data[0] has changed from 8 to 7");
  await dap.until(() => dap.bodies("rankscope/state").at(-1).threads[1].call === null && dap.stops.has(2));
  expect((await dap.move("continue", 2)).text).toBe("total has changed from 0 to 1");
  await dap.move("restart", 2);
  expect(await dap.at(2)).toBe("branch");
});

test("Python runs, stops at its finding, and steps over its trace", async ({ dap }) => {
  await dap.startFile("deadlock.py", DEADLOCK_PY, on(OPEN_MPI, 2));
  await dap.allStopped(2);
  expect([(await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId, await dap.at(1)]).toEqual([
    "deadlock",
    "recv",
  ]);
  await expect(dap.evaluate(1, "comm")).rejects.toThrow("no live locals");
  await dap.move("stepBack", 1);
  await dap.move("stepBack", 1);
  expect([await dap.at(1), dap.output.match(/waiting\n/g)?.length]).toEqual(["barrier", 2]);
});

describe("what keeps a program from being debugged is explained", () => {
  const [name, text] = Object.entries(BCAST_ERRORS)[0];

  test("no gdb", async ({ dap }) => {
    await expect(dap.startFile(name, text, on(MPICH, 2, { gdb: "no-such-gdb" }))).rejects.toThrow("apt install gdb");
  });

  test("ptrace is forbidden", async ({ dap }) => {
    // A real gdb, whose child says what it says where ptrace is forbidden.
    const wrapper = dap.write("refuse", '#!/bin/sh\necho "warning: ptrace: Operation not permitted" >&2\nexit 127\n');
    const gdb = dap.write("gdb", `#!/bin/sh\nSHELL='${wrapper}' exec gdb "$@"\n`);
    for (const path of [wrapper, gdb]) chmodSync(path, 0o755);
    await dap.startFile(name, text, on(MPICH, 2, { gdb }));
    expect([await dap.ended(), dap.output]).toEqual([2, expect.stringContaining("--cap-add=SYS_PTRACE")]);
  });

  test("an optimised build", async ({ dap }) => {
    await dap.startFile(name, text, on(MPICH, 1, { compileFlags: "-O2", stopOnEntry: true }));
    await dap.stopped(1);
    expect(dap.output).toContain("compiled with -O2");
  });

  test("a rank that dies in MPI_Init", async ({ dap }) => {
    await dap.startFile(name, text, on(OPEN_MPI, 1, { env: { OMPI_MCA_pml: "none-such" } }));
    await dap.until(() => dap.output.includes("died inside MPI_Init"));
  });
});
