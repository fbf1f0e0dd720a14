import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { expect, vi } from "vitest";
import { distFile } from "../../runtime/support/dist";
import { readTrace } from "../../runtime/trace/reader";
import { Dap } from "./dap";
import { test } from "./fixture";
import { isAlive } from "./processes";

test("noDebug just runs, with the arguments, folder, environment and input", async ({ dap }) => {
  dap.write("data/input.txt", "from a file");
  await dap.start(
    `import { readFileSync } from "node:fs";
debugger;
console.log(process.argv[2], process.env.WORD, readFileSync("input.txt", "utf8"), readFileSync(0, "utf8")); // @print`,
    {
      noDebug: true,
      ranks: 1,
      args: ["a b"],
      env: { WORD: "hello" },
      cwd: join(dap.folder, "data"),
      stdin: "input.txt",
    },
  );
  expect(await dap.ended()).toBe(0);
  expect(dap.output).toBe("[0] a b hello from a file from a file\n");
});

test("a bad launch says why", async ({ dap }) => {
  const program = dap.write("main.ts", "console.log(1);");
  await dap.ask("initialize", { adapterID: "rankscope" });
  await expect(dap.ask("launch", {})).rejects.toThrow('needs a "program"');
  for (const [attributes, cause] of [
    [{ program: `${program}x` }, "there is no such file"],
    [{ program, ranks: 0 }, "ranks must be a whole number"],
    [{ program, cid: "lowets" }, 'did you mean "lowest"'],
    [{ program, fail: ["9@1"] }, "cannot fail rank 9"],
    [{ program, cwd: program }, "cwd must be a folder"],
    [{ trace: program }, "not a Rankscope trace"],
    [{ program: dap.write("native.ts", "// @mpi engine=mpi\n") }, "no live stepping"],
  ] as const) {
    await expect(dap.ask("restart", { arguments: attributes })).rejects.toThrow(cause);
  }
  await expect(dap.ask("next", { threadId: 1 })).rejects.toThrow("has not started");
  await expect(dap.ask("readMemory")).rejects.toThrow("does not support");
});

test("a rank that `fail` has killed is no finding", async ({ dap }) => {
  await dap.start(
    "try {\n  comm.barrier();\n} catch (error) {\n  console.log(error.errorClass); // @caught\n}",
    { fail: "1@1" },
    ["caught"],
  );
  await dap.stopped(1);
  expect((await dap.ask("threads")).threads).toEqual([{ id: 1, name: "Rank 0" }]);
  expect((await dap.ask("rankscope/state")).threads[1].status).toBe("failed");
  await dap.move("stepBack", 1);
  await dap.breakAt([]);
  expect(await dap.finish()).toBe(0);
  expect(dap.output).toBe("[0] MPI_ERR_PROC_FAILED\n");
});

test("the program can neither write into the protocol nor read it", async ({ dap }) => {
  await dap.start(
    `import { execFileSync } from "node:child_process";
const script = 'console.log("Content-Length: 5\\\\r\\\\n\\\\r\\\\nread", require("fs").readFileSync(0).length)';
execFileSync(process.execPath, ["-e", script], { stdio: "inherit" });
console.log("after"); // @after`,
    { ranks: 1 },
    ["after"],
  );
  await dap.stopped(1);
  await dap.until(() => dap.output.includes("read 0"));
  expect(await dap.evaluate(1, "rank")).toBe("0");
});

test("when the job's process dies, the session says where each rank was, keeps the trace, and restarts", async ({
  dap,
}) => {
  await dap.start(
    `console.log("before"); // @first
comm.barrier(); // @barrier
process.kill(process.pid, "SIGKILL"); // @kill`,
    { ranks: 1 },
    ["first", "kill"],
  );
  await dap.stopped(1);
  await dap.move("continue", 1);
  await dap.until(
    () =>
      dap.bodies("rankscope/trace").length > 0 &&
      dap.bodies("rankscope/state").at(-1)?.labels[0]?.line === dap.line("kill"),
  );
  await delay(200);
  expect(await dap.finish()).toBe(1);
  expect(dap.output).toMatch(/^\[0\] before\n[\s\S]*rank-failed[\s\S]*The process that ran the ranks/);
  expect(dap.bodies("rankscope/findings").at(-1).findings).toMatchObject([
    { rule: "rank-failed", sites: [{ rank: 0, call: "MPI_Barrier", line: dap.line("barrier") }] },
  ]);
  const calls: string[] = [];
  const { base64 } = await dap.ask("rankscope/traceBytes", { run: 1, offset: 0 });
  readTrace(Buffer.from(base64, "base64"), {
    onHeader: () => {},
    onEvent: (event) => event.kind === "enter" && calls.push(event.call),
  });
  expect(calls).toEqual(["MPI_Barrier"]);

  dap.events.length = 0;
  await dap.move("restart", 1);
  expect(await dap.at(1)).toBe("first");
});

test("the session does not end before a client that reads traces has fetched all of it", async ({ dap }) => {
  await dap.start('console.log("done");', { noDebug: true, clientReadsTrace: true });
  await dap.until(() => dap.bodies("rankscope/findings").length > 0);
  await delay(300);
  expect(dap.bodies("terminated")).toEqual([]);
  const path = join(dap.folder, "saved.mpitrace");
  await dap.ask("rankscope/saveTrace", { path });
  const { base64 } = await dap.ask("rankscope/traceBytes", { run: 0, offset: 0 });
  expect(await dap.ended()).toBe(0);
  expect(readFileSync(path).toString("base64")).toBe(base64);
  expect(readTrace(readFileSync(path), { onHeader: () => {}, onEvent: () => {} })).toBeNull();
});

for (const how of ["killed", "disconnected"]) {
  test(`an adapter that is ${how} leaves a readable trace and no process`, async ({ dap }) => {
    const saveTrace = join(dap.folder, "run.mpitrace");
    await dap.start(
      `import { spawn } from "node:child_process";
if (rank === 1) comm.barrier();
if (rank === 2) for (;;);
const child = spawn(process.execPath, ["-e", "setInterval(() => {}, 1000)"]);
console.log(process.pid, child.pid);
child.unref(); // @stop`,
      { ranks: 3, saveTrace },
      ["stop"],
    );
    await dap.stopped(1);
    const pids = dap.output.trim().split(" ").slice(1).map(Number);
    expect(pids.map(isAlive)).toEqual([true, true]);
    if (how === "killed") dap.process.kill("SIGKILL");
    else await dap.ask("disconnect");
    await vi.waitFor(() => expect([...pids, dap.process.pid!].filter(isAlive)).toEqual([]), 20_000);
    expect(readTrace(readFileSync(saveTrace), { onHeader: () => {}, onEvent: () => {} })).toBeNull();
  });
}

test("`rankscope dap` serves a client that counts from 0 and sets breakpoints before it launches", async () => {
  const dap = new Dap([distFile("cli.js"), "dap"]);
  try {
    const program = dap.write("main.ts", "let a = 1;\n  a++;\n");
    await dap.ask("initialize", { adapterID: "rankscope", linesStartAt1: false, columnsStartAt1: false });
    await dap.breakAt([{ line: 1 }]);
    await dap.ask("configurationDone");
    await dap.ask("launch", { program, ranks: 1 });
    await dap.stopped(1);
    expect(dap.bodies("breakpoint")).toMatchObject([{ breakpoint: { verified: true, line: 1 } }]);
    expect((await dap.stack(1))[0]).toMatchObject({ line: 1, column: 2 });
  } finally {
    await dap.close();
  }
});
