// Expressions: their names, their side effects, and the console.
import { expect } from "vitest";
import { test } from "./fixture";

test("a helper's expressions can use what it imports only for types, and classes have their own names", async ({
  dap,
}) => {
  const helper = dap.write(
    "grid.ts",
    `import * as MPI from "rankscope";
import { type Comm, SUM as ADD } from "rankscope";
export class Grid {
  static made = 0;
  reads = 0;
  constructor(readonly world: MPI.Intracomm) {
    Grid.made++;
  }
  get size() { return this.world.size; }
  get counted() { return ++this.reads; }
  area(scale: number) {
    return scale * this.size; // @area
  }
}`,
  );
  await dap.start('import { Grid } from "./grid";\nconst grid = new Grid(comm);\ngrid.area(3);', {}, [], () =>
    dap.breakAt([{ line: dap.line("area", "grid.ts"), condition: "MPI.COMM_WORLD.rank === 1" }], helper),
  );
  await dap.stopped(2);
  expect(await dap.evaluate(2, "[MPI.COMM_WORLD.rank, ADD === MPI.SUM]")).toBe("[ 1, true ]");
  expect((await dap.rows(2, "Locals")).this).toMatch(/^Grid \{/);
  expect(await dap.rows(2, "Locals", "this")).toMatchObject({ size: "2", counted: "(…)", reads: "0" });
  expect(await dap.rows(2, "Locals", "this", "counted")).toEqual({ counted: "1" });
  expect(await dap.rows(2, "Module", "Grid")).toEqual({ made: "1" });
  expect([...dap.stops.keys()]).toEqual([2]);
});

test("hovers change nothing, long strings come in pages, and integers in hex", async ({ dap }) => {
  await dap.start(
    'let n = 255;\nconst bump = () => ++n;\nconst text = "ab".repeat(1250);\nn--; // @stop',
    { ranks: 1 },
    ["stop"],
  );
  await dap.stopped(1);
  const ask = (expression: string, more = {}) => dap.ask("evaluate", { expression, context: "hover", ...more });
  for (const expression of ["bump()", "n++"]) await expect(ask(expression)).rejects.toThrow("could change");
  expect([(await ask("n")).result, (await ask("MPI.COMM_WORLD.size")).result]).toEqual(["255", "1"]);
  expect((await ask("n", { format: { hex: true } })).result).toBe("0xff");
  await dap.evaluate(1, "@hex");
  expect((await dap.rows(1, "Locals")).n).toBe("0xff");

  expect((await ask("text")).result).toMatch(/^"[ab]{200}"… \(2,500 characters\)$/);
  expect(Object.entries(await dap.rows(1, "Locals", "text")).at(-1)).toEqual(["[2000..2499]", `"${"ab".repeat(250)}"`]);
  expect((await ask("text", { context: "clipboard" })).result).toHaveLength(2502);
});

test("the console keeps declarations, prints, awaits what has settled, and completes", async ({ dap }) => {
  await dap.start("const points = [{ x: 1 }];\ncomm.barrier(); // @stop\nconsole.log(rank); // @next", { ranks: 1 }, [
    "stop",
  ]);
  await dap.stopped(1);
  await dap.evaluate(1, "let twice = 2 * size; function half(n) { return n / 2; }");
  await dap.move("next", 1);
  expect(await dap.evaluate(1, "half(twice) + await Promise.resolve(await 5)")).toBe("6");
  await expect(dap.evaluate(1, "await new Promise(() => {})")).rejects.toThrow("pending");
  await expect(dap.evaluate(1, "await Promise.reject(new Error('no'))")).rejects.toThrow("Error: no");
  await expect(dap.evaluate(1, "const rank = 3")).rejects.toThrow('has a variable "rank"');
  await dap.evaluate(1, 'console.log("hello", twice)');

  const complete = async (text: string) =>
    (await dap.ask("completions", { text, column: text.length + 1 })).targets.map(
      ({ label }: { label: string }) => label,
    );
  expect(await complete("1 + poi")).toEqual(["points"]);
  expect(await complete("@all points[0].")).toEqual(["x"]);
  expect(await complete("tw")).toEqual(["twice"]);
  expect(await complete("comm.barr")).toContain("barrier");
  expect([await complete("@s"), await complete("nothing.")]).toEqual([["@stacks"], []]);
  expect(await dap.finish()).toBe(0);
  expect(dap.output).toBe("[0] hello 2\n[0] 0\n");
});

test("the array view gets every rank's values, with its coordinates", async ({ dap }) => {
  await dap.start(
    `const grid = comm.createCart([2, 2], [false, false]);
const u = Float64Array.of(rank, 0 / 0, 2, 3);
const rows = [[1, 2, 3], [4, 5, rank]];
grid.free(); // @stop`,
    { ranks: 4 },
    ["stop"],
  );
  await dap.allStopped(4);
  const all = await dap.ask("rankscope/array", { expression: "u", count: 2 });
  expect(all.grid).toMatchObject({ name: "grid", dims: [2, 2] });
  expect(all.ranks[2]).toEqual({ rank: 2, coordinates: [1, 0], type: "Float64Array", length: 4, values: [2, "NaN"] });
  expect((await dap.ask("rankscope/array", { expression: "rows", threadId: 4, start: 4 })).ranks).toMatchObject([
    { length: 6, rowLength: 3, values: [5, 3] },
  ]);
  expect((await dap.ask("rankscope/array", { expression: "rank" })).ranks[0].problem).toContain("not an array");
});
