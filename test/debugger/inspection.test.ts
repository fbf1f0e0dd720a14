import { readFileSync } from "node:fs";
import { expect } from "vitest";
import { test } from "./fixture";

test("on a 2x2 grid, rank 0 steps over an isend that is then pending for rank 1", async ({ dap }) => {
  await dap.start(
    `const grid = comm.createCart([2, 2], [true, false], false)!;
const data = Float64Array.of(rank + 0.5, 2);
const request = grid.isend(data, (rank + 1) % size, 42); // @isend
grid.recv(new Float64Array(2), (rank + 3) % size, 42); // @recv
request.wait();
grid.free();`,
    { ranks: 4, cid: "lowest", cidStore: "tree" },
    ["isend"],
  );
  await dap.allStopped(4);
  expect(await dap.rows(2, "Pending messages")).toEqual({});
  await dap.move("next", 1);
  expect([await dap.at(1), await dap.at(2)]).toEqual(["recv", "isend"]);
  expect(await dap.rows(2, "Pending messages")).toEqual({
    "unexpected message from rank 0": "tag 42 on grid, 2 DOUBLE [0.5, 2]",
  });
  expect(await dap.rows(1, "Pending messages", "unmatched send to rank 1")).toMatchObject({
    tag: "42",
    payload: "[0.5, 2]",
  });
  expect(Object.values(await dap.rows(1, "Requests"))).toEqual(["2 DOUBLE to rank 1, tag 42, on grid: not matched"]);
  expect(await dap.rows(2, "Communicators", "grid")).toMatchObject({
    coordinates: "[0, 1]",
    neighbours: "[3, 3, 0, PROC_NULL]",
    parent: "COMM_WORLD",
    "context id": expect.stringMatching(/^\d+$/),
    "id allocation": expect.stringMatching(/^\d+ allreduce rounds?, .*B \(lowest, tree\)$/),
    "created by": "MPI_Cart_create at main.ts:4",
  });
  expect((await dap.rows(2, "Locals")).grid).toBe("Cart 2x2 periodic [true, false], rank 1 at (0,1)");
  expect((await dap.ask("rankscope/tree", { view: "messages" })).nodes).toMatchObject([
    { label: "Unmatched sends", children: [{ label: "rank 0 → rank 1", site: { line: dap.line("isend") } }] },
  ]);
  const [world] = (await dap.ask("rankscope/tree", { view: "communicators" })).nodes;
  expect(world.children.at(-1)).toMatchObject({ label: "grid", description: expect.stringContaining("Cart 2x2") });
  expect(await dap.finish()).toBe(0);
});

test("the MPI scopes show members, groups, type maps, posted receives and who has arrived", async ({ dap }) => {
  await dap.start(
    `const reversed = comm.split(0, -rank)!;
const odd = comm.group().incl([1]);
const column = MPI.INT.vector(2, 1, 3).commit();
reversed.irecv(new Int32Array(3), MPI.ANY_SOURCE, 5);
if (rank > 0) comm.barrier();
console.log(odd, column); // @stop`,
    { ranks: 3 },
    ["stop"],
  );
  await dap.stopped(1);
  await dap.until(() =>
    JSON.stringify(dap.bodies("rankscope/state").at(-1) ?? "").includes("ranks 1-2 in MPI_Barrier"),
  );
  const { scopes } = await dap.ask("scopes", { frameId: (await dap.stack(1))[0].id });
  expect(scopes.map(({ name }: { name: string }) => name)).toEqual([
    "Locals",
    "Communicators",
    "Groups",
    "Pending messages",
    "Requests",
    "Datatypes",
    "Windows",
    "Files",
  ]);
  expect(await dap.rows(1, "Communicators", "reversed", "members")).toEqual({
    "rank 0": "world rank 2",
    "rank 1": "world rank 1",
    "rank 2": "world rank 0",
  });
  expect(Object.values(await dap.rows(1, "Groups"))).toContain("world ranks [1]");
  expect(await dap.rows(1, "Datatypes", "column")).toMatchObject({ extent: "16", "type map": "{(INT, 0), (INT, 12)}" });
  expect(await dap.rows(1, "Pending messages")).toEqual({
    "posted receive from any rank": "tag 5 on reversed, 3 INT",
    "MPI_Barrier on COMM_WORLD": "ranks 1-2 arrived, waiting for rank 0",
  });
});

test("variables have the source's names, without the bundle's clutter", async ({ dap }) => {
  dap.write("other.ts", "const size = 99, hidden = 1;\nexport const limit = size + hidden;\n");
  dap.write("shapes.ts", "export const sides = 4;");
  dap.write("node_modules/old/index.js", "exports.version = 2;");
  await dap.start(
    `import { limit as most } from "./other";
import * as shapes from "./shapes";
import { version } from "old";
class Account { #secret = 3; get open() { return this.#secret; } name = "a"; }
function outer(rank: string) {
  const table = new Map([["key", [1n, -0]]]);
  return (size: boolean) => {
    const account = new Account();
    return [rank, size, table, account, most, shapes.sides, version]; // @stop
  };
}
outer("inner")(true);`,
    { ranks: 1 },
    ["stop"],
  );
  await dap.stopped(1);
  expect(await dap.rows(1, "Locals")).toEqual({ size: "true", account: "Account { name: 'a' }" });
  expect(await dap.rows(1, "Locals", "account")).toEqual({ name: '"a"', "#secret": "3", open: "3" });
  expect(Object.keys(await dap.rows(1, "Closure"))).toEqual(["rank", "table"]);
  expect(await dap.rows(1, "Closure", "table", "['key']")).toEqual({ 0: "1n", 1: "-0" });
  expect(Object.keys(await dap.rows(1, "Module"))).toEqual(["most", "shapes.sides", "comm"]);
  expect(await dap.evaluate(1, "shapes.sides + version")).toBe("6");
  expect(await dap.evaluate(1, "{ rank, most, size }")).toBe("{ rank: 'inner', most: 100, size: true }");
  expect(await dap.evaluate(1, "[rank, size, MPI.COMM_WORLD.size]", 1)).toBe("[ 0, 1, 1 ]");
  expect(Object.keys(await dap.rows(1, "Module", "comm"))).toEqual(expect.arrayContaining(["rank", "size"]));
});

test("big arrays come in pages, and values can be set, on a blocked rank too", async ({ dap }) => {
  await dap.start(
    `const big = Int32Array.from({ length: 2_000_000 }, (_, i) => i);
let bonus = 0;
comm.barrier(); // @barrier
if (rank === 0) console.log(big[1_500_001], bonus, big[0]);`,
    {},
    ["barrier"],
  );
  await dap.allStopped(2);
  expect((await dap.move("next", 1)).description).toContain("Blocked");
  const variablesReference = await dap.reference(1, "Locals", "big");
  expect(
    (await dap.ask("variables", { variablesReference, filter: "indexed", start: 1_500_000, count: 2 })).variables,
  ).toMatchObject([{ name: "1500000", value: "1500000", evaluateName: "big[1500000]" }, { name: "1500001" }]);
  expect(Object.keys(await dap.rows(1, "Locals", "big"))).toEqual(["[0..999999]", "[1000000..1999999]"]);

  expect(await dap.ask("setVariable", { variablesReference, name: "1500001", value: "7.9" })).toMatchObject({
    value: "7",
  });
  await dap.ask("setVariable", {
    variablesReference: await dap.reference(1, "Locals"),
    name: "bonus",
    value: "size * 4",
  });
  await dap.ask("setExpression", { frameId: (await dap.stack(1))[0].id, expression: "big[0]", value: "-1" });
  expect((await dap.rows(1, "Locals")).bonus).toBe("8");
  await dap.finish();
  expect(dap.output).toBe("[0] 7 8 -1\n");
  await expect(dap.ask("variables", { variablesReference })).rejects.toThrow("moved on");
});

test("an expression may not communicate, and leaves no mark on the run", async ({ dap }) => {
  await dap.start("comm.barrier(); // @barrier", {}, ["barrier"]);
  await dap.allStopped(2);
  await expect(dap.evaluate(1, "comm.barrier()")).rejects.toThrow("MPI_Barrier would communicate");
  await expect(dap.evaluate(1, "rank +")).rejects.toThrow("SyntaxError");
  await expect(dap.evaluate(1, "nothing")).rejects.toThrow("ReferenceError: nothing is not defined");
  expect(await dap.evaluate(1, "let n = 0; for (let i = 0; i < comm.group().size; i++) n += 2; n")).toBe("4");
  await expect(dap.evaluate(1, "for (;;);")).rejects.toThrow("stopped after 5 s");
  expect(await dap.finish()).toBe(0);
  expect(dap.output).toBe("");
});

test("an expression folds across ranks, and stacks merge", async ({ dap }) => {
  await dap.start(
    `const data = new Int32Array(100);
data[99] = rank === 2 ? 1 : 0;
function leaf() {
  return 1; // @leaf
}
if (rank < 3) leaf(); // @call
comm.barrier(); // @barrier`,
    { ranks: 4 },
    ["leaf"],
  );
  await dap.allStopped(3);
  await dap.until(() => dap.bodies("rankscope/state").at(-1)?.threads[3].status === "blocked");
  expect((await dap.ask("rankscope/evaluateAll", { expression: "data" })).rows).toMatchObject([
    { ranksText: "0-1", failed: false },
    { ranksText: "2", failed: false },
    { ranksText: "3", failed: true, value: "(blocked)" },
  ]);
  expect(await dap.evaluate(1, "@all rank % 2")).toBe("ranks 0, 2   0\nrank 1       1\nrank 3       (blocked)");
  expect((await dap.ask("rankscope/mergedStacks")).roots).toMatchObject([
    {
      name: "top level",
      who: "ranks 0-2",
      site: { line: dap.line("call") },
      children: [{ name: "leaf", threadIds: [1, 2, 3] }],
    },
    { name: "MPI_Barrier", who: "rank 3" },
  ]);
});

test("the Windows scope shows epochs, lock holders and pending accesses", async ({ dap }) => {
  await dap.start(
    `const win = MPI.Win.create(new Int32Array(4), comm);
if (rank === 0) {
  win.lock("exclusive", 1);
  win.put(Int32Array.of(5, 6), 1, 2); // @put
  win.unlock(1); // @unlock
}
comm.barrier();
win.free();`,
    {},
    ["unlock"],
  );
  await dap.stopped(1);
  await dap.ask("pause", { threadId: 1 });
  await dap.allStopped(2);
  expect(await dap.rows(1, "Windows")).toEqual({ win: "16 B, exclusive lock on rank 1" });
  expect(await dap.rows(1, "Windows", "win", "pending accesses")).toEqual({
    "MPI_Put to rank 1, bytes 8-15": `main.ts:${dap.line("put")}`,
  });
  expect(await dap.rows(2, "Windows", "win")).toMatchObject({ epochs: "none", "lock holders": "rank 0, exclusive" });
  expect(await dap.finish()).toBe(0);
});

test("the Files scope shows a view, and Step Back changes the user's file once", async ({ dap }) => {
  const path = dap.write("count.bin", "\x01\0\0\0");
  await dap.start(
    `const file = MPI.File.open(comm, "count.bin", "rdwr");
file.setView(0, MPI.INT, MPI.INT);
const count = new Int32Array(1);
file.read(count);
file.writeAt(0, Int32Array.of(count[0] + 1));
comm.barrier();
file.close(); // @close`,
    { ranks: 1 },
    ["close"],
  );
  await dap.stopped(1);
  expect(await dap.rows(1, "Files", "file")).toMatchObject({ view: "INT from byte 0", position: "1 etype" });
  await dap.move("stepBack", 1);
  await dap.move("continue", 1);
  expect([await dap.evaluate(1, "count[0]"), await dap.finish(), readFileSync(path)[0]]).toEqual(["1", 0, 2]);
});
