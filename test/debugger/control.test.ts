import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { test } from "./fixture";

const EXCHANGE = `const data = Int32Array.of(rank + 40); // @start
if (rank === 0) {
  comm.recv(data, 1, 7); // @recv
  console.log("got", data[0]); // @got
} else {
  comm.send(data, 0, 7); // @send
  console.log("sent"); // @sent
}
`;

test("a breakpoint stops the rank that hits it, and continue resumes all", async ({ dap }) => {
  await dap.start(
    `if (rank === 1) {
  console.log("here"); // @here
}
comm.barrier(); // @barrier
console.log("done");`,
    { ranks: 3 },
    ["here"],
  );
  expect(await dap.stopped(2)).toMatchObject({
    reason: "breakpoint",
    allThreadsStopped: false,
    preserveFocusHint: false,
  });
  const label = "ranks 0, 2 in MPI_Barrier, waiting for rank 1";
  const { labels } = await dap.until(() =>
    dap.bodies("rankscope/state").find((state) => state.labels.length === 2 && JSON.stringify(state).includes(label)),
  );
  expect(labels).toMatchObject([
    { file: dap.program, line: dap.line("barrier"), text: label },
    { line: dap.line("here"), text: "rank 1" },
  ]);
  expect([...dap.stops.keys()]).toEqual([2]);
  expect((await dap.ask("threads")).threads).toEqual([1, 2, 3].map((id) => ({ id, name: `Rank ${id - 1}` })));
  expect(await dap.finish()).toBe(0);
  expect(dap.output.trim().split("\n").sort()).toEqual(["[0] done", "[1] done", "[1] here", "[2] done"]);
});

test("steps go into, over and out of the user's functions, and never into the runtime", async ({ dap }) => {
  dap.write(
    "twice.ts",
    "export function twice(n: number): number {\n  const result = 2 * n; // @body\n  return result; // @return\n}\n",
  );
  await dap.start(
    `import { twice } from "./twice";
const a = twice(1); // @first
const [b, c] = [twice(a), MPI.wtime()]; // @second
console.log(b, c > 0); // @print
MPI.region("work", () => { // @region
  comm.barrier(); // @inside
});
await new Promise((resolve) => setTimeout(resolve, 1)); // @await
comm.barrier(); // @last`,
    { ranks: 1 },
    ["first"],
  );
  await dap.stopped(1);
  const visited = [];
  for (const command of ["stepIn", "next", "stepOut", "next", "stepIn", "stepIn", "stepOut", "next"]) {
    expect((await dap.move(command, 1)).reason).toBe("step");
    visited.push(await dap.at(1));
    if (visited.length === 1) expect((await dap.stack(1)).map(({ name }) => name)).toEqual(["twice", "top level"]);
  }
  expect(visited).toEqual(["body", "return", "second", "print", "region", "inside", "await", "last"]);
  await dap.ask("stepIn", { threadId: 1 });
  expect(await dap.ended()).toBe(0);
});

test("a step that its paused peer blocks comes back, and completes when the peer has moved", async ({ dap }) => {
  await dap.start(EXCHANGE, {}, ["recv", "send"]);
  await dap.allStopped(2);
  expect(await dap.move("next", 1)).toMatchObject({
    reason: "step",
    description: "Blocked by rank 1: MPI_Recv",
    text: "Blocked in MPI_Recv, waiting for rank 1 (paused)",
  });
  expect([await dap.at(1), await dap.at(2), await dap.evaluate(1, "data[0]")]).toEqual(["recv", "send", "40"]);

  expect((await dap.move("next", 2)).preserveFocusHint).toBe(false);
  const completed = await dap.until(() => !dap.stops.get(1)?.description && dap.stops.get(1));
  expect(completed.preserveFocusHint).toBe(true);
  expect([await dap.at(1), await dap.evaluate(1, "data[0]")]).toEqual(["got", "41"]);
  expect(await dap.finish()).toBe(0);
  expect(dap.bodies("rankscope/findings").at(-1).findings).toEqual([]);
});

test("a step over a function completes too, as does one over a call of several rounds", async ({ dap }) => {
  await dap.start(
    `function halve() {
  const half = comm.split(rank % 2, rank); // @split
  return half;
}
const half = halve(); // @call
half.free(); // @after`,
    { ranks: 3 },
    ["call"],
  );
  await dap.allStopped(3);
  expect(await dap.move("next", 1)).toMatchObject({
    description: "Blocked by ranks 1-2",
    text: "Blocked in MPI_Comm_split, waiting for ranks 1-2 (paused)",
  });
  expect(await dap.at(1)).toBe("split");
  await dap.move("next", 2);
  await dap.until(() => dap.stops.get(1)?.text?.endsWith("waiting for rank 2 (paused)"));
  await dap.ask("next", { threadId: 3 });
  await dap.until(() =>
    [1, 2, 3].every((id) => dap.stops.get(id)?.reason === "step" && !dap.stops.get(id)?.description),
  );
  expect([await dap.at(1), await dap.at(2), await dap.at(3)]).toEqual(["after", "after", "after"]);
});

test("a step widens to a communicator or to all, and leaves frozen ranks", async ({ dap }) => {
  await dap.start(
    `const half = comm.split(rank % 2, rank);
let n = 0; // @a
n++; // @b
n++; // @c
n++; // @d
half.free();`,
    { ranks: 4 },
    ["a"],
  );
  await dap.allStopped(4);
  const step = async (args = {}) => {
    await dap.move("next", 1, args);
    await dap.allStopped(4);
    return (await Promise.all([1, 2, 3, 4].map((id) => dap.at(id)))).join("");
  };
  const { communicators } = await dap.ask("rankscope/communicators", { threadId: 1 });
  expect(communicators).toMatchObject([{ name: "COMM_WORLD" }, { name: "half", members: [0, 2] }]);
  await dap.ask("rankscope/setStepScope", { scope: { kind: "communicator", id: communicators[1].id } });
  expect(await step()).toBe("baba");

  await dap.ask("rankscope/setStepScope", { scope: { kind: "all" } });
  for (const [threadId, frozen] of [
    [1, true],
    [1, false],
    [4, true],
  ] as const) {
    expect((await dap.move("rankscope/freeze", threadId, { threadIds: [threadId], frozen })).preserveFocusHint).toBe(
      true,
    );
  }
  expect(await step()).toBe("cbca");
  expect(await step({ singleThread: true })).toBe("dbca");
  await expect(dap.ask("next", { threadId: 4 })).rejects.toThrow("Rank 3 is frozen");

  expect(await dap.ask("continue", { threadId: 1 })).toEqual({ allThreadsContinued: false });
  await dap.until(() => dap.stops.size === 1);
  expect(await dap.at(4)).toBe("a");
  await dap.ask("rankscope/freeze", { threadIds: [4], frozen: false });
  expect(await dap.finish()).toBe(0);
});

test("a rank is thawed while the run is replayed", async ({ dap }) => {
  const slow = "for (const start = process.uptime(); process.uptime() - start < 0.3; );";
  await dap.start(`${slow}\ncomm.barrier();\ncomm.barrier(); // @last`, {}, ["last"]);
  await dap.allStopped(2);
  await dap.move("rankscope/freeze", 2, { threadIds: [2], frozen: true });
  const back = dap.move("stepBack", 1);
  await dap.until(() => dap.stops.size === 0);
  await dap.ask("rankscope/freeze", { threadIds: [2], frozen: false });
  await back;
  expect((await dap.ask("threads")).threads.map(({ name }) => name)).toEqual(["Rank 0", "Rank 1"]);
});

test("one rank continues alone, or runs to its next MPI call", async ({ dap }) => {
  await dap.start(EXCHANGE, { stopOnEntry: true, buffering: "eager" });
  await dap.allStopped(2);
  expect([dap.stops.get(1)?.reason, await dap.at(1)]).toEqual(["entry", "2"]);
  expect((await dap.move("rankscope/runToMpiCall", 1)).description).toBe("Before MPI_Recv");
  expect(await dap.at(1)).toBe("recv");

  expect(await dap.ask("continue", { threadId: 2, singleThread: true })).toEqual({ allThreadsContinued: false });
  await dap.until(() => dap.output.includes("sent"));
  expect(await dap.at(1)).toBe("recv");
  await dap.ask("rankscope/continueThread", { threadId: 1 });
  expect(await dap.ended()).toBe(0);
  expect(dap.output).toBe("[1] sent\n[0] got 41\n");
});

test("a rank that steps past its end stays in view while others are paused", async ({ dap }) => {
  await dap.start("console.log(rank); // @last", {}, ["last"]);
  await dap.allStopped(2);
  expect((await dap.move("next", 1)).description).toBe("Finished");
  expect((await dap.stack(1))[0].name).toBe("(end of the program)");
  expect(await dap.finish()).toBe(0);
});

test("pause stops computing and blocked ranks, and terminate ends them", async ({ dap }) => {
  await dap.start(`let turns = 0;
if (rank === 0) comm.barrier(); // @barrier
console.log("spinning");
for (;;) turns += MPI.dimsCreate(12, [0, 0]).length; // @spin`);
  await dap.until(
    () => dap.bodies("rankscope/state").at(-1)?.threads[0].status === "blocked" && dap.output.includes("spinning"),
  );
  await dap.ask("pause", { threadId: 1 });
  await dap.allStopped(2);
  expect(dap.stops.get(1)).toMatchObject({
    reason: "pause",
    text: expect.stringMatching(/^Blocked in MPI_Barrier/),
  });
  expect([await dap.at(1), await dap.at(2), await dap.evaluate(2, "turns % 2")]).toEqual(["barrier", "spin", "0"]);
  await dap.ask("terminate");
  expect(await dap.ended()).toBe(130);
});

test("restart compiles again, and keeps the old run if that fails", async ({ dap }) => {
  await dap.start('const word = "old";\nconsole.log(word); // @print', { ranks: 1 }, ["print"]);
  await dap.stopped(1);
  dap.write("main.ts", "const = 1;");
  await expect(dap.ask("restart")).rejects.toThrow("main.ts:1:7");
  expect(await dap.evaluate(1, "word")).toBe('"old"');

  dap.write("main.ts", '\n\n\nconst word = "new";\nconsole.log(word);');
  await dap.ask("restart", { arguments: { program: dap.program, ranks: 2 } });
  await dap.allStopped(2);
  expect(await dap.evaluate(2, "word")).toBe('"new"');
  expect(dap.bodies("terminated")).toEqual([]);
});

test("going back, restarting and ending never run the statement at which a rank is stopped", async ({ dap }) => {
  await dap.start(
    'import { writeFileSync } from "node:fs";\ncomm.barrier();\nwriteFileSync("ran", ""); // @write',
    { ranks: 1 },
    ["write"],
  );
  await dap.stopped(1);
  await dap.move("stepBack", 1);
  await dap.move("continue", 1);
  await dap.move("restart", 1);
  expect(await dap.at(1)).toBe("write");
  await dap.ask("terminate");
  await dap.ended();
  expect(existsSync(join(dap.folder, "ran"))).toBe(false);
});

test("a rank's threads are threads of the session", async ({ dap }) => {
  const helper = dap.write(
    "helper.ts",
    "export default function (payload: number) {\n  return payload + 1; // @work\n}\n",
  );
  await dap.start(
    `if (rank === 1) console.log(MPI.startThread(new URL("./helper.ts", import.meta.url), 41).join());`,
    {},
    [],
    async () => expect(await dap.breakAt([{ line: 2 }], helper)).toMatchObject([{ verified: false }]),
  );
  const [threadId] = await dap.until(() => dap.stops.size > 0 && [...dap.stops.keys()]);
  expect((await dap.ask("threads")).threads).toContainEqual({ id: threadId, name: "Rank 1 / thread 1" });
  expect(dap.bodies("breakpoint")).toMatchObject([{ breakpoint: { verified: true, line: 2 } }]);
  expect([await dap.at(threadId), await dap.evaluate(threadId, "payload")]).toEqual(["work", "41"]);
  await dap.finish();
  expect(dap.output).toBe("[1] 42\n");
  expect(dap.bodies("thread")).toContainEqual({ reason: "exited", threadId });
});

test("64 ranks stop at a breakpoint, and each can be inspected and stepped", async ({ dap }) => {
  dap.timeoutMs = 280_000;
  await dap.start(
    "const twice = 2 * rank;\nconst parity = rank % 2; // @stop\ncomm.barrier(); // @barrier",
    { ranks: 64 },
    ["stop"],
  );
  await dap.allStopped(64);
  expect(dap.bodies("stopped").filter(({ preserveFocusHint }) => !preserveFocusHint)).toHaveLength(1);
  expect(await dap.evaluate(64, "twice")).toBe("126");
  await dap.move("next", 33);
  expect((await dap.ask("rankscope/state")).labels.map(({ text }: { text: string }) => text)).toEqual([
    "ranks 0-31, 33-63",
    "rank 32",
  ]);
  expect((await dap.ask("rankscope/evaluateAll", { expression: "rank < 10" })).text).toBe(
    "ranks 0-9     true\nranks 10-63   false",
  );
  expect(await dap.finish()).toBe(0);
}, 300_000);
