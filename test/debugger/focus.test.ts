// Which rank the user is on, what the Call Stack lists, and what happens when files or settings change.
import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { type Dap, PRELUDE } from "./dap";
import { test } from "./fixture";

function focused(dap: Dap): number[] {
  return dap.bodies("stopped").flatMap(({ threadId, preserveFocusHint }) => (preserveFocusHint ? [] : threadId));
}

async function threadIds(dap: Dap): Promise<number[]> {
  return (await dap.ask("threads")).threads.map(({ id }: { id: number }) => id);
}

test("a finding focuses its lowest rank, and finished ranks leave the list until they are selected", async ({
  dap,
}) => {
  await dap.start("const data = new Int32Array(1);\nif (rank > 1) comm.recv(data, 5 - rank, 0);", { ranks: 4 });
  await dap.allStopped(2);
  expect([focused(dap), await threadIds(dap)]).toEqual([[3], [3, 4]]);
  await expect(dap.ask("exceptionInfo", { threadId: 1 })).rejects.toThrow("has not stopped for a fault");
  await dap.move("rankscope/selectThread", 4);
  expect((await dap.move("rankscope/selectThread", 1)).description).toBe("Finished");
  expect([focused(dap), await threadIds(dap)]).toEqual([
    [3, 4, 1],
    [1, 3, 4],
  ]);
  expect((await dap.ask("rankscope/state")).currentThreadId).toBe(1);
  expect(dap.output).not.toContain("buffering off");
});

test("of ranks that stop together, the lowest gets the focus, and later the one that was continued", async ({
  dap,
}) => {
  await dap.start("for (let i = 0; i < 2; i++) {\n  comm.barrier();\n  console.log(i); // @stop\n}", { ranks: 4 }, [
    "stop",
  ]);
  await dap.allStopped(4);
  await dap.move("continue", 3);
  await dap.allStopped(4);
  expect(focused(dap)).toEqual([1, 3]);
});

test("a hang says that debugging turned buffering off, which can be switched", async ({ dap }) => {
  await dap.start("const data = new Int32Array(1);\ncomm.send(data, 1 - rank, 0);\ncomm.recv(data, 1 - rank, 0);");
  await dap.allStopped(2);
  expect((await dap.ask("exceptionInfo", { threadId: 1 })).details.stackTrace).toContain(
    "Debugging turned buffering off",
  );
  expect(dap.bodies("rankscope/unbufferedHang")).toHaveLength(1);
  await dap.ask("rankscope/setBuffering", { buffering: "eager" });
  await dap.until(() => dap.bodies("rankscope/findings").at(-1).findings[0]?.rule === "unsafe-buffering");
  expect((await dap.ask("rankscope/state")).buffering).toBe("eager");
});

test("after an edit, frames show the running text and breakpoints follow their lines", async ({ dap }) => {
  await dap.start("let n = 0; // @first\nn++;\nn++; // @third", { ranks: 1 }, ["first"]);
  await dap.stopped(1);
  const [third, running] = [dap.line("third"), readFileSync(dap.program, "utf8")];
  dap.write("main.ts", `console.log(0);\n${running}`);
  await dap.until(() => dap.bodies("rankscope/state").at(-1)?.changedSources?.length > 0);
  expect(dap.output).toContain("main.ts has changed since the program started");
  expect(await dap.breakAt([{ line: 1 }, { line: third + 1 }])).toMatchObject([
    { verified: false, message: expect.stringContaining("Restart") },
    { verified: true, line: third + 1 },
  ]);
  await dap.move("continue", 1);
  const [{ source, line }] = await dap.stack(1);
  expect([line, (await dap.ask("source", { sourceReference: source?.sourceReference })).content]).toEqual([
    third,
    running,
  ]);

  await dap.move("restart", 1);
  expect(await dap.stack(1)).toMatchObject([{ line: 1, source: { path: dap.program } }]);
});

test("variables are refreshed only when the client shows some that another rank has changed", async ({ dap }) => {
  await dap.ask("initialize", { adapterID: "rankscope", supportsInvalidatedEvent: true });
  const program = dap.write(
    "main.ts",
    `${PRELUDE}const request = comm.isend(new Int32Array(1), 1 - rank, 0);\nrequest.wait();`,
  );
  await dap.ask("launch", { program, ranks: 2, stopOnEntry: true });
  await dap.ask("configurationDone");
  await dap.allStopped(2);
  const step = async () => {
    await dap.move("next", 1);
    const { line } = (await dap.stack(1))[0];
    await dap.until(() => dap.bodies("rankscope/state").at(-1)?.threads[0].site?.line === line);
    // Whatever follows that event has come before the next response.
    await dap.ask("threads");
    return dap.bodies("invalidated").length;
  };
  await dap.rows(2, "Locals");
  expect([await step(), await step()]).toEqual([0, 0]);
  await dap.rows(2, "Pending messages");
  expect(await step()).toBe(1);
});
