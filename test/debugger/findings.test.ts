import { expect } from "vitest";
import { test } from "./fixture";

const SWAPPED_ROOTS = `const [first, second] = [new Int32Array(1), new Int32Array(1)];
if (rank === 0) {
  comm.bcast(first, 0); // @zero
  comm.bcast(second, 1);
} else {
  comm.bcast(second, 1); // @one
  comm.bcast(first, 0);
}`;

for (const buffering of ["none", "eager"]) {
  test(`swapped roots stop each rank at its broadcast (${buffering})`, async ({ dap }) => {
    await dap.start(SWAPPED_ROOTS, { buffering });
    await dap.allStopped(2);
    expect(dap.bodies("stopped").map(({ reason }) => reason)).toEqual(["exception", "exception"]);
    expect([await dap.at(1), await dap.at(2)]).toEqual(["zero", "one"]);
    const info = await dap.ask("exceptionInfo", { threadId: 2 });
    expect(info.exceptionId).toBe("collective-mismatch");
    expect(info.details.stackTrace).toMatch(/root 0[\s\S]*root 1/);
    expect(dap.bodies("rankscope/findings")[0].findings).toMatchObject([
      { sites: [{ file: dap.program, line: dap.line("zero") }, { line: dap.line("one") }] },
    ]);
    expect(await dap.evaluate(2, "second")).toBe("Int32Array(1) [ 0 ]");
    expect(await dap.finish()).toBe(1);
    expect(dap.output.match(/error\[/g)).toHaveLength(1);
  });
}

test("a deadlock stops its ranks, which can step back but not on", async ({ dap }) => {
  await dap.start(`const data = new Int32Array(1);
if (rank === 0) {
  comm.bcast(data, 0); // @bcast
  comm.send(data, 1, 0);
} else {
  comm.recv(data, 0, 0); // @recv
  comm.bcast(data, 0);
}`);
  await dap.allStopped(2);
  expect((await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId).toBe("deadlock");
  expect([await dap.at(1), await dap.at(2), await dap.evaluate(2, "rank")]).toEqual(["bcast", "recv", "1"]);
  await expect(dap.ask("next", { threadId: 1 })).rejects.toThrow("cannot go on");
  expect((await dap.move("stepBack", 1)).description).toBe("Before MPI_Bcast");
  expect((await dap.move("continue", 1)).reason).toBe("exception");
  expect(await dap.finish()).toBe(1);
  expect(dap.output.match(/error\[deadlock/g)).toHaveLength(1);
});

const THROWS = `await new Promise((resolve) => setTimeout(resolve, 1));
async function check(limit: number) {
  try { JSON.parse("{"); } catch {}
  if (rank === 1) throw new RangeError("too big"); // @throw
}
await check(5);
comm.barrier(); // @barrier`;

test("an uncaught exception stops once, at the throw and with its variables", async ({ dap }) => {
  await dap.start(THROWS);
  expect((await dap.stopped(2)).reason).toBe("exception");
  expect(await dap.ask("exceptionInfo", { threadId: 2 })).toMatchObject({
    exceptionId: "rank-failed",
    description: "RangeError: too big",
  });
  expect([await dap.at(2), await dap.evaluate(2, "limit")]).toEqual(["throw", "5"]);
  expect((await dap.stopped(1)).reason).toBe("pause");
  expect(await dap.finish()).toBe(1);
  expect(dap.output).toContain("error[rank-failed]");
});

test("a rejection that the program handles is no stop", async ({ dap }) => {
  await dap.start(
    `async function risky() { throw new Error("no"); }
try { await risky(); } catch { console.log("caught"); }
await risky().catch(() => console.log("handled"));
await Promise.allSettled([risky(), Promise.reject(1), new Promise((_, reject) => reject(2))]);
try { comm.send(new Int32Array(1), -1, 0); } catch { console.log("refused"); }
comm.sendrecvReplace(new Int32Array(1), 0, 0, 0, 0);`,
    { ranks: 1 },
  );
  await dap.until(() => dap.stops.size > 0 || dap.bodies("terminated").length > 0);
  expect([dap.bodies("stopped"), dap.output]).toEqual([[], "[0] caught\n[0] handled\n[0] refused\n"]);
});

test("without that filter, the finding shows where the rank failed", async ({ dap }) => {
  await dap.start(THROWS, {}, [], () => dap.ask("setExceptionBreakpoints", { filters: ["errors"] }));
  await dap.stopped(2);
  expect((await dap.ask("exceptionInfo", { threadId: 2 })).exceptionId).toBe("rank-failed");
  expect(await dap.at(2)).toBe("throw");
  expect(await dap.finish()).toBe(1);
});

test("an uncaught MPI error stops under its own rule, in the user's frame", async ({ dap }) => {
  await dap.start("const left = rank - 1;\ncomm.send(new Int32Array(1), left, 0); // @send", { ranks: 1 });
  await dap.stopped(1);
  expect((await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId).toBe("invalid-argument");
  expect([await dap.at(1), await dap.evaluate(1, "left")]).toEqual(["send", "-1"]);
});

test("abort stops with its variables, and its code passes through", async ({ dap }) => {
  await dap.start("const code = 7;\nif (rank === 0) comm.abort(code); // @abort\ncomm.barrier();");
  await dap.stopped(1);
  expect([await dap.at(1), await dap.evaluate(1, "code")]).toEqual(["abort", "7"]);
  expect(await dap.finish()).toBe(7);
});

test("warnings stop only when asked for, at the call that is long over", async ({ dap }) => {
  await dap.start("comm.dup(); // @dup\ncomm.barrier();", {}, [], () =>
    dap.ask("setExceptionBreakpoints", { filters: ["warnings"] }),
  );
  await dap.stopped(1);
  expect([(await dap.ask("exceptionInfo", { threadId: 1 })).exceptionId, await dap.at(1)]).toEqual([
    "resource-leak",
    "dup",
  ]);
  expect(await dap.finish()).toBe(0);
});

test("with no filter, a finding is printed and the run ends", async ({ dap }) => {
  await dap.start(SWAPPED_ROOTS, {}, [], () => dap.ask("setExceptionBreakpoints", { filters: [] }));
  expect(await dap.ended()).toBe(1);
  expect(dap.bodies("stopped")).toEqual([]);
  expect(dap.output).toContain("error[collective-mismatch]");
});

test("an argument error comes with its finding, and stops once", async ({ dap }) => {
  await dap.start("if (rank === 1) comm.send(new Int32Array(1), size, 0); // @send\ncomm.barrier();");
  await dap.allStopped(2);
  expect(dap.stops.get(2)?.description).toMatch(/^invalid-argument/);
  expect((await dap.ask("exceptionInfo", { threadId: 2 })).details.stackTrace).toContain("help:");
  expect(dap.bodies("rankscope/findings").at(-1).findings).toMatchObject([
    { rule: "invalid-argument", sites: [{ rank: 1, line: dap.line("send") }] },
  ]);
  expect(await dap.finish()).toBe(1);
  expect(dap.output.match(/error\[/g)).toHaveLength(1);
});

test("the filter for caught exceptions stops at the program's throws and at the library's", async ({ dap }) => {
  await dap.start(
    `try { throw new RangeError("mine"); } catch {} // @own
try { comm.send(new Int32Array(1), 9, 0); } catch {} // @library`,
    { ranks: 1 },
    [],
    () => dap.ask("setExceptionBreakpoints", { filters: ["caught"] }),
  );
  expect([(await dap.stopped(1)).text, await dap.at(1)]).toEqual(["RangeError: mine", "own"]);
  expect([(await dap.move("continue", 1)).description, await dap.at(1)]).toEqual(["Caught exception", "library"]);
  expect(await dap.finish()).toBe(0);
});
