import { appendFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { DEFAULT_SETTINGS } from "../../runtime/trace/header";
import { readTrace } from "../../runtime/trace/reader";
import { TraceWriter } from "../../runtime/trace/writer";
import { rankFilePath } from "../../runtime/trace-files/merge/rank-file";
import { Dap } from "./dap";
import { test } from "./fixture";

const TURNS = `const data = new Int32Array(1);
for (let turn = 0; turn < 3; turn++) {
  console.log("turn", turn); // @print
  if (rank === 0) comm.send(Int32Array.of(turn + 10), 1, turn); // @send
  else comm.recv(data, 0, turn); // @recv
}
console.log("end"); // @end`;

test("step back undoes one call, takes along who depends on it, and prints nothing twice", async ({ dap }) => {
  await dap.start(TURNS, { buffering: "eager" }, ["end"]);
  await dap.allStopped(2);
  expect(await dap.move("stepBack", 2)).toMatchObject({ description: "Before MPI_Recv", preserveFocusHint: false });
  await dap.allStopped(2);
  expect([await dap.at(2), await dap.evaluate(2, "[turn, data[0]]"), await dap.at(1)]).toEqual([
    "recv",
    "[ 2, 11 ]",
    "end",
  ]);
  expect(await dap.rows(2, "Pending messages")).toEqual({ "unexpected message from rank 0": "tag 2, 1 INT [12]" });

  await dap.move("stepBack", 1);
  await dap.move("stepBack", 1);
  await dap.allStopped(2);
  expect([await dap.at(1), await dap.evaluate(1, "turn"), await dap.evaluate(2, "turn")]).toEqual(["send", "1", "1"]);
  expect(dap.stops.get(2)?.text).toBe("Blocked in MPI_Recv, waiting for rank 0 (paused)");

  await dap.move("stepBack", 1);
  expect((await dap.move("stepBack", 1)).reason).toBe("entry");
  await dap.breakAt([]);
  await dap.finish();
  expect(dap.output.trim().split("\n").sort()).toEqual(
    [0, 1].flatMap((rank) => ["end", "turn 0", "turn 1", "turn 2"].map((text) => `[${rank}] ${text}`)),
  );
});

test("going back repeats wildcard matches, polls, clocks and random numbers", async ({ dap }) => {
  await dap.start(
    `const seen: unknown[] = [Math.random(), Date.now(), MPI.wtime()];
const data = new Int32Array(1);
if (rank > 0) {
  for (let i = 0; i < 20; i++) comm.send(data, 0, 0);
} else {
  for (let i = 0; i < 60; i++) {
    const request = comm.irecv(data, MPI.ANY_SOURCE, 0);
    let [status, tries] = [request.test(), 1];
    for (; !status; tries++) status = request.test();
    seen.push(status.source, tries);
  }
}
comm.barrier(); // @barrier
console.log("end"); // @end`,
    { ranks: 4 },
    ["end"],
  );
  await dap.allStopped(4);
  const seen = await dap.evaluate(1, "seen.join()");
  await dap.move("stepBack", 1);
  expect([await dap.at(1), await dap.evaluate(1, "seen.join()")]).toEqual(["barrier", seen]);
  await dap.move("reverseContinue", 1);
  await dap.move("continue", 1);
  expect([await dap.at(1), await dap.evaluate(1, "seen.join()")]).toEqual(["end", seen]);
});

test("reverse continue goes from hit to hit, of breakpoints set afterwards too", async ({ dap }) => {
  await dap.start(
    `let sum = 0;
for (let i = 0; i < 5; i++) {
  if (i === 2) comm.barrier(); // @barrier
  sum += i; // @add
}
console.log(sum); // @end`,
    {},
    ["end"],
  );
  await dap.allStopped(2);
  await dap.breakAt([{ line: dap.line("add"), condition: "i !== 3" }]);
  await dap.ask("setFunctionBreakpoints", { breakpoints: [{ name: "MPI_Barrier" }] });
  const visited = [];
  for (let turn = 0; turn < 4; turn++) {
    const { reason } = await dap.move("reverseContinue", 1);
    visited.push(`${reason} ${await dap.evaluate(1, "[i, sum]")}`);
    if (turn === 0) expect(await dap.at(2)).toBe("end");
  }
  expect(visited).toEqual([
    "breakpoint [ 4, 6 ]",
    "breakpoint [ 2, 1 ]",
    "function breakpoint [ 2, 1 ]",
    "breakpoint [ 1, 0 ]",
  ]);
});

test("the viewer gets the live trace, and takes the session back to a time of it", async ({ dap }) => {
  await dap.start(TURNS, {}, ["end"]);
  await dap.allStopped(2);
  const { run, base64 } = await dap.ask("rankscope/traceBytes", { run: 0, offset: 0 });
  const sends: number[] = [];
  readTrace(Buffer.from(base64, "base64"), {
    onHeader: () => {},
    onEvent: (event) => event.kind === "enter" && event.call === "MPI_Send" && sends.push(event.timeNs),
  });
  expect(sends).toHaveLength(3);
  await dap.move("rankscope/goTo", 1, { timeNs: sends[1] - 1 });
  expect([await dap.at(1), await dap.evaluate(1, "turn")]).toEqual(["send", "1"]);
  expect(await dap.ask("rankscope/traceBytes", { run, offset: 8 })).toMatchObject({ run: run + 1, offset: 0 });
});

async function withTrace(recorder: Dap, code: string, body: (dap: Dap, trace: string) => Promise<void>) {
  const trace = join(recorder.folder, "run.mpitrace");
  await recorder.start(code, { noDebug: true, saveTrace: trace });
  await recorder.ended();
  const dap = new Dap();
  await body(dap, trace).finally(() => dap.close());
}

test("a saved trace steps both ways, with its sources and the MPI scopes", async ({ dap: recorder }) => {
  await withTrace(recorder, `comm.barrier();\n${TURNS}`, async (dap, trace) => {
    rmSync(recorder.program);
    await dap.launch({ trace });
    await dap.allStopped(2);
    const [{ source, name }] = await dap.stack(1);
    expect(name).toBe("MPI_Barrier");
    expect((await dap.ask("source", { sourceReference: source?.sourceReference })).content).toContain("// @send");

    await dap.move("next", 1);
    await dap.move("next", 1);
    expect((await dap.stack(1))[0]).toMatchObject({ name: "MPI_Send", line: recorder.line("send") });
    await dap.ask("setBreakpoints", { source, breakpoints: [{ line: recorder.line("recv"), hitCondition: "3" }] });
    await dap.ask("continue", { threadId: 1 });
    await dap.until(() => dap.stops.get(2)?.reason === "breakpoint");
    expect(dap.output).toContain("[1] turn 2\n");
    expect(dap.output).not.toContain("[1] end");
    expect(await dap.rows(2, "Communicators")).toEqual({ COMM_WORLD: "rank 1 of 2" });
    await expect(dap.evaluate(2, "turn")).rejects.toThrow("A trace has no variables");

    for (let step = 0; step < 3; step++) await dap.move("stepBack", 2);
    expect((await dap.stack(2))[0].name).toBe("MPI_Barrier");
    await dap.move("continue", 2);
    await dap.move("continue", 2);
    expect(dap.stops.get(2)?.description).toBe("End of the trace");
    expect((await dap.move("reverseContinue", 2)).reason).toBe("breakpoint");
    expect(dap.output.match(/turn 1/g)).toHaveLength(2);
  });
});

test("a saved trace stops at its finding, and replays as a live run", async ({ dap: recorder }) => {
  const code =
    "const secret = Math.random();\nconsole.log(secret);\ncomm.recv(new Int32Array(1), 1 - rank, 3); // @recv";
  await withTrace(recorder, code, async (dap, trace) => {
    await dap.launch({ trace });
    await dap.allStopped(2);
    expect((await dap.move("continue", 1)).reason).toBe("exception");
    expect((await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId).toBe("deadlock");
    expect(await dap.rows(1, "Pending messages")).toEqual({ "posted receive from rank 1": "tag 3, 1 INT" });

    await dap.ask("restart", { arguments: { program: recorder.program, replay: trace } });
    await dap.allStopped(2);
    expect(recorder.output).toContain(`[1] ${await dap.evaluate(2, "secret")}\n`);
  });
});

test("a cluster job's folder opens as one trace", async ({ dap }) => {
  const program = "/cluster/job.ts";
  const job = { program, digest: "", engine: "MPICH", startedAtMs: 1, sources: { [program]: "first\nsecond\n" } };
  for (const lane of [0, 1]) {
    const header = { ...job, settings: { ...DEFAULT_SETTINGS, ranks: 2 }, onlyRank: lane };
    const writer = new TraceWriter(header, (bytes) => appendFileSync(rankFilePath(dap.folder, lane), bytes));
    const stamp = { lane, timeNs: 1000, comm: 0 };
    writer.write({ kind: "start", lane, timeNs: 0 });
    writer.write({ ...stamp, kind: "enter", call: "MPI_Recv", site: { file: program, line: lane + 1, column: 1 } });
    writer.write({ ...stamp, kind: "recv", op: 0, source: 1 - lane, tag: 4, blocking: true, type: 0, count: 1 });
    writer.flush();
  }
  await dap.launch({ trace: dap.folder });
  await dap.allStopped(2);
  await dap.move("continue", 2);
  expect(await dap.stack(2)).toMatchObject([{ name: "MPI_Recv", line: 2, source: { name: "job.ts" } }]);
  expect(await dap.rows(2, "Pending messages")).toEqual({ "posted receive from rank 0": "tag 4, 1 BYTE" });
});

test("a saved trace shows the recorded callers, stops at their lines, and steps out", async ({ dap: recorder }) => {
  const code = `function twice() {
  comm.barrier(); // @inner
  comm.barrier();
}
twice();
twice(); // @second
comm.barrier(); // @after`;
  await withTrace(recorder, code, async (dap, trace) => {
    await dap.launch({ trace }, () => dap.breakAt([{ line: recorder.line("second") }], recorder.program));
    await dap.allStopped(2);
    await dap.move("continue", 1, { singleThread: true });
    expect((await dap.stack(1)).map(({ line }) => line)).toEqual([recorder.line("inner"), recorder.line("second")]);
    await dap.move("stepOut", 1);
    expect((await dap.stack(1)).map(({ line }) => line)).toEqual([recorder.line("after")]);
  });
});
