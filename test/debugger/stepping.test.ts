// Steps that V8 alone gets wrong, and what Step Back must leave as it is.
import { expect } from "vitest";
import type { Dap } from "./dap";
import { test } from "./fixture";

async function visit(dap: Dap, commands: string[], threadId = 1): Promise<string[]> {
  const visited = [];
  for (const command of commands) {
    await dap.move(command, threadId);
    visited.push(await dap.at(threadId));
  }
  return visited;
}

test("a step off a rank's end does not stay with its worker", async ({ dap }) => {
  await dap.start("console.log(rank); // @last", { stopOnEntry: true });
  for (const command of ["stepBack", "restart", "stepBack", "restart", "stepBack", "stepBack"]) {
    await dap.allStopped(2);
    expect((await dap.move("stepOut", 2)).description).toBe("Finished");
    expect((await dap.move(command, 2)).reason).toBe("entry");
  }
});

test("steps survive returns through finally and for-of, and leave async generators", async ({ dap }) => {
  await dap.start(
    `function clean() {
  comm.barrier(); // @clean
} // @cleaned
function guarded() {
  try {
    return 1; // @return
  } finally {
    clean(); // @finally
  }
}
function first() {
  for (const n of new Set([1])) return n; // @loop
}
async function later() {
  try {
    await null;
    return 2; // @late
  } finally {
    comm.barrier(); // @late-finally
  }
}
async function* count() {
  yield await Promise.resolve(1); // @yield
}
guarded();
guarded(); // @a
guarded(); // @b
first(); // @c
await later(); // @d
for await (const n of count()) { // @e
  console.log(n); // @f
}`,
    { ranks: 1 },
    ["return", "loop", "late", "yield"],
  );
  await dap.stopped(1);
  expect(await visit(dap, ["next", "next", "continue", "stepOut"])).toEqual(["finally", "a", "return", "b"]);
  expect(await visit(dap, ["continue", "next", "stepIn", "next", "next"])).toEqual([
    "return",
    "finally",
    "clean",
    "cleaned",
    "c",
  ]);
  expect(await visit(dap, ["continue", "stepOut", "continue"])).toEqual(["loop", "d", "late"]);
  expect(await visit(dap, ["next", "next", "continue", "stepOut"])).toEqual(["late-finally", "e", "yield", "f"]);
  expect(await dap.finish()).toBe(0);
});

test("in a CommonJS package, the program starts at its first statement", async ({ dap }) => {
  dap.write("package.json", '{ "type": "commonjs" }');
  dap.write("helper.ts", "export const ten = 10;\n");
  await dap.start('import { ten } from "./helper";\nconst mine = ten + rank; // @a\nconsole.log(mine); // @b', {
    stopOnEntry: true,
    ranks: 1,
  });
  await dap.stopped(1);
  expect(await dap.stack(1)).toMatchObject([{ name: "top level", line: 2 }]);
  expect(await visit(dap, ["next", "next", "next"])).toEqual(["3", "a", "b"]);
  expect(await dap.rows(1, "Locals")).toMatchObject({ mine: "10", rank: "0" });
});

test("a step in enters the call that was chosen", async ({ dap }) => {
  await dap.start(
    `const inner = (n: number) => n + 1;
class Box {
  outer(n: number) {
    return 2 * n; // @outer
  }
}
const box = new Box();
console.log(box.outer(inner(Math.abs(rank)))); // @call`,
    { ranks: 1 },
    ["call"],
  );
  await dap.stopped(1);
  const { targets } = await dap.ask("stepInTargets", { frameId: (await dap.stack(1))[0].id });
  expect(targets.map(({ label }: { label: string }) => label)).toEqual(["inner()", "outer()"]);
  await dap.move("stepIn", 1, { targetId: targets[1].id });
  expect([await dap.at(1), await dap.evaluate(1, "n")]).toEqual(["outer", "1"]);
});

test("step back leaves the other ranks at the very pass where they were", async ({ dap }) => {
  await dap.start(
    `function depth(n: number): number {
  return n === 0 ? 0 : 1 + depth(n - 1); // @body
}
let turns = 0;
while (rank === 2) if (turns < 50 && ++turns === 50) console.log("spinning");
depth(2); // @first
depth(3);`,
    { ranks: 3, stopOnEntry: true },
  );
  await dap.allStopped(3);
  await dap.breakAt([{ line: dap.line("first"), condition: "rank === 1" }]);
  await dap.move("continue", 2, { singleThread: true });
  await visit(dap, ["next", "stepIn", "stepIn"], 2);
  await dap.ask("continue", { threadId: 3, singleThread: true });
  await dap.until(() => dap.output.includes("spinning"));
  await dap.move("pause", 3);
  const look = async () => [
    await dap.stack(2).then(({ length }) => length),
    await dap.evaluate(2, "n"),
    await dap.evaluate(3, "turns"),
  ];
  const before = await look();
  expect(before).toEqual([3, "2", "50"]);
  await dap.move("stepBack", 1);
  await dap.allStopped(3);
  expect(await look()).toEqual(before);
});

test("a replay repeats dates and logs nothing twice, and says when it takes another path", async ({ dap }) => {
  await dap.start(
    `const began = new Date();
let long = false;
console.log(began.getTime(), Date(), began instanceof Date, began.constructor === Date); // @set
if (long) comm.barrier();
else MPI.COMM_SELF.barrier(); // @else
comm.barrier(); // @log
console.log("end"); // @end`,
    { ranks: 1 },
    ["set"],
  );
  await dap.stopped(1);
  await dap.breakAt([{ line: dap.line("log"), logMessage: "logged" }, { line: dap.line("end") }]);
  await dap.evaluate(1, "long = true");
  await dap.move("continue", 1);
  await dap.move("stepBack", 1);
  await dap.move("continue", 1);
  await dap.finish();
  expect(dap.output.split("\n")).toEqual([
    expect.stringMatching(/^\[0\] \d{13} .* true true$/),
    "[0] logged",
    expect.stringContaining(
      `The replay diverged: rank 0 calls MPI_Barrier at main.ts:${dap.line("else")}, where it called`,
    ),
    "[0] end",
    "",
  ]);
});
