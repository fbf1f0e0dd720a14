import { join } from "node:path";
import { afterEach, expect, test, vi } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { loadProgram } from "../launch/rank/load";
import { compileProgram } from "./compile";

const { folder } = scratch();
const { prepareStackTrace } = Error;
afterEach(() => {
  Error.prepareStackTrace = prepareStackTrace;
  vi.restoreAllMocks();
});

const compile = (lines, debug = false) => {
  const main = `import { comm } from "rankscope"; ${lines.join("\n")}`;
  return compileProgram(join(folder({ "main.ts": main }), "main.ts"), { debug });
};

/** Runs a program, and gives the site of each of its sends and the number of stack traces taken. */
async function sitesOf(lines, debug = false) {
  const loaded = loadProgram(await compile(lines, debug));
  const sites = [];
  const traces = vi.spyOn(Error, "captureStackTrace");
  await loaded.run({ comm: { send: () => sites.push(loaded.site("send")) } });
  const stackTraces = traces.mock.calls.length;
  traces.mockRestore();
  return { sites, stackTraces };
}

const placesOf = (site) => [site, ...(site.callers ?? [])];
const linesOf = (sites) =>
  sites
    .map((site) =>
      placesOf(site)
        .map(({ line }) => line)
        .join("<"),
    )
    .join(" ");

const ANNOUNCED = {
  helpers: [
    ["const put = (x) => comm.send(x);", "function both() { put(1); }", "both();", "put(both());", "comm.send(1);"],
    "1<2<3 1<2<4 1<4 5",
  ],
  "callbacks that a built-in calls again": [
    ["function put() { comm.send(1); }", "[1, 2].forEach(() => {", "put(); });", "Array.from({ length: 2 }, put);"],
    "1<3<2 1<3<2 1<4 1<4",
  ],
  exceptions: [
    [
      "function fail() { comm.send(1); throw 1; }",
      "[1, 2].map(() => { try {",
      "fail(); } catch {",
      "comm.send(2); } });",
    ],
    "1<3<2 4<2 1<3<2 4<2",
  ],
  recursion: [["function down(n) { if (n === 0) comm.send(1);", "else down(n - 1); }", "down(3);"], "1<2<2<2<3"],
  "classes and object literals": [
    [
      "class A { constructor() { this.put(); }",
      "put() { return comm.send(1); } }",
      "class B extends A { constructor() { super(); } }",
      "const table = { make: () => ({ b: new B() }) };",
      "for (const key of ['make']) table[key]();",
    ],
    "2<1<3<4<5",
  ],
  "a function that is passed around or assigned": [
    [
      "let hook = () => {}; const box = { push() {} };",
      "const apply = (f) => f();",
      "hook = box.push = () => comm.send(1);",
      "const quiet = () => { hook(); box.push(); };",
      "apply(quiet);",
    ],
    "3<4<2<5 3<4<2<5",
  ],
  "methods that are looked up or borrowed": [
    [
      "class Port { put() { comm.send(1); } }",
      "const by = (port, key) => port[key]();",
      "by(new Port(), 'put');",
      "const borrow = (port, key) => port[key].call(port);",
      "borrow(new Port(), 'put');",
    ],
    "1<2<3 1<4<5",
  ],
  "functions that are returned, stored or given as a default": [
    [
      "const make = () => () => comm.send(1);",
      "const queue = []; queue.push(make());",
      "function run(each = (task) => task()) { queue.forEach(each); }",
      "run();",
    ],
    "1<3<3<4",
  ],
  "a function that is handed from parameter to parameter": [
    [
      "function inner(work) { work(); }",
      "const outer = (_, job) => inner(job);",
      "outer(0, () => comm.send(1));",
      "function each(task) { task(); } [() => comm.send(2)].forEach(each);",
    ],
    "3<1<2<3 4<4<4",
  ],
  "the event loop": [
    [
      "const put = () => comm.send(1);",
      "async function later() { await new Promise((done) => { setTimeout(put, 1); setTimeout(done, 5); }); }",
      "await later();",
      "Promise.resolve().then(put); await null;",
    ],
    "1 1",
  ],
};

test.each(Object.entries(ANNOUNCED))(
  "callers need no stack trace, and agree with one: %s",
  async (_, [lines, want]) => {
    const { sites, stackTraces } = await sitesOf(lines);
    expect(linesOf(sites)).toBe(want);
    expect(stackTraces).toBe(0);
    const columnsOf = (list) => list.map((site) => placesOf(site).map(({ line, column }) => `${line}:${column}`));
    expect(columnsOf(sites)).toEqual(columnsOf((await sitesOf(lines, true)).sites));
  },
);

test("async functions that take turns keep their own callers", async () => {
  const { sites, stackTraces } = await sitesOf([
    "async function step() { comm.send(1); await (0, null); for await (const _ of [1]) comm.send(2); }",
    "const first = [1, 2].map(step);",
    "const second = step();",
    "await Promise.all([...first, second]);",
  ]);
  expect(linesOf(sites)).toBe("1<2 1<2 1<3 1<2 1<2 1<3");
  expect(stackTraces).toBe(0);
});

test("generators, getters, tags and defaults get their callers from the stack", async () => {
  const { sites } = await sitesOf([
    "const put = () => comm.send(1);",
    "function* steps() { for (;;) yield put(); }",
    "const it = steps(); it.next();",
    "it.next();",
    "const box = { get total() { return put(); } };",
    "box.total;",
    "function tag() { put(); } function given(x = put()) { var inner; function inner() {} }",
    "tag`a`;",
    "given();",
    "put();",
  ]);
  expect(linesOf(sites)).toBe("1<2<3 1<2<4 1<5<6 1<7<8 1<7<9 1<10");
});

test("a call through a variable does not get the site of the call before it", async () => {
  const { sites } = await sitesOf(["const { send } = comm; const put = () => send(1);", "comm.send(1);", "put();"]);
  expect(linesOf(sites)).toBe("2 1<3");
});

test("deep and branching recursion makes few sites, which keep every line", async () => {
  const { sites } = await sitesOf([
    "function walk(n, wide) { if (n === 0) return comm.send(1);",
    "walk(n - 1, wide);",
    "if (wide) walk(n - 1, wide); }",
    "walk(3000, false);",
    "walk(14, true);",
  ]);
  expect(linesOf([sites[0]])).toBe("1<2<2<2<2<2<2<2<4");
  expect(sites).toHaveLength(1 + 2 ** 14);
  expect(new Set(sites).size).toBeLessThan(200);
  expect(sites.slice(1).every(({ callers }) => callers.at(-1).line === 5)).toBe(true);
});

test("functions that only compute are compiled as they are written", async () => {
  const { code, calls } = await compile([
    "class Vec { x = 0; add(other) { return new Vec(); } }",
    "function norm(v, out) { out.push(Math.sqrt(v.add(v).x)); }",
    "const integrate = (f, xs) => xs.map((x) => f(x)).reduce((a, b) => a + b, 0);",
    "norm(new Vec(), []); integrate(Math.sin, [1]); integrate((x) => x, [2]);",
    "setTimeout(() => [1, 2].forEach((dest) => comm.send(dest)));",
  ]);
  expect(calls.map(({ method }) => method)).toEqual(["send", "forEach", ""]);
  expect(code.match(/finally/g)).toHaveLength(2);
});
