import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterEach, expect, test } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { loadProgram } from "../launch/rank/load";
import { compileProgram } from "./compile";
import { CompileError } from "./compile-error";

const { folder } = scratch();
const { prepareStackTrace } = Error;
afterEach(() => {
  Error.prepareStackTrace = prepareStackTrace;
});

/** The first file is the entry. */
function compile(files, options = {}) {
  return compileProgram(join(folder(files), Object.keys(files)[0]), options);
}

async function resultOf(files, api = {}) {
  return loadProgram(await compile(files)).run(api);
}

test("each run starts with fresh variables, in every file", async () => {
  const loaded = loadProgram(
    await compile({
      "main.ts": `import { next } from "./counter.js"; next(); export default await Promise.resolve(next());`,
      "counter.ts": "let count = 0; export const next = (): number => ++count;",
    }),
  );
  expect([await loaded.run({}), await loaded.run({})]).toEqual([2, 2]);
});

test("classes keep their names when they mention themselves or share a name with another file's", async () => {
  const main = `import { Shape as Base, Box as Inner } from "./other.ts";
    class Shape extends Base { static own = Shape.name; }
    class Box { inner = new Inner(); }
    class Leaf { copy() { return new Leaf(); } }
    class Named { static name() { return Named; } }
    class _Grid2 {}
    export default [Shape.own, Base.name, Box.name, new Leaf().constructor.name, typeof Named.name, _Grid2.name];`;
  expect(await resultOf({ "main.ts": main, "other.ts": "export class Shape {} export class Box {}" })).toEqual([
    "Shape",
    "Shape",
    "Box",
    "Leaf",
    "function",
    "_Grid2",
  ]);
});

test("every file has its own import.meta and __dirname, whatever its path", async () => {
  const root = folder({
    "a b#%20é/主.mts": `import other from "../lib/other.ts"; export default [import.meta.url, __dirname, ...other];`,
    "lib/other.ts": "export default [import.meta.url, __filename];",
  });
  const [main, other] = [join(root, "a b#%20é/主.mts"), join(root, "lib/other.ts")];
  const program = await compileProgram(main);
  const urlOf = (path) => pathToFileURL(path).href;
  expect(await loadProgram(program).run({})).toEqual([urlOf(main), join(root, "a b#%20é"), urlOf(other), other]);
  expect(Object.keys(program.sources).sort()).toEqual([main, other]);
});

test("all forms of import reach the API and Node's modules", async () => {
  const main = `import * as all from "rankscope"; import whole, { SUM as sum } from "rankscope";
    import path, { sep } from "node:path"; import * as os from "os"; import { SUM, join } from "./again.ts"; import "./types.ts";
    export default [all.SUM, whole.SUM, sum, SUM, require("rankscope").SUM, (await import("rankscope")).SUM,
      path.sep === sep && path.join === join, typeof os.cpus, typeof (await import("node:fs")).default.statSync];`;
  const result = await resultOf(
    {
      "main.ts": main,
      "again.ts": `export * from "rankscope"; export * from "node:path";`,
      "types.ts": `export { Status } from "rankscope";`,
    },
    { SUM: 7, default: { SUM: 7 } },
  );
  expect(result).toEqual([7, 7, 7, 7, 7, 7, true, "function", "function"]);
});

test("a name that is not exported is refused by name", async () => {
  const running = resultOf({ "main.js": `import { COMM_WROLD } from "rankscope"; COMM_WROLD;` });
  await expect(running).rejects.toThrow(`"rankscope" has no export named "COMM_WROLD"`);
});

test("a CommonJS program keeps its ways", async () => {
  const result = await resultOf({
    "main.js": `#!/usr/bin/env node
      const name = "./data.json"; const sloppy = (function () { return this !== undefined; })();
      module.exports = [require.main === module, require("./lib/other"), require(name).n, sloppy];`,
    "lib/other.js": "module.exports = require.main === module;",
    "data.json": `{ "n": 3 }`,
  });
  expect(result).toEqual([true, false, 3, true]);
});

test("packages are bundled, and tsconfig paths followed", async () => {
  const program = await compile({
    "main.ts": `import twice from "twice"; import { n } from "@lib/n"; export default twice(n);`,
    "src/n.ts": "export const n = 21;",
    "tsconfig.json": `{ "compilerOptions": { "paths": { "@lib/*": ["./src/*"], "rankscope": ["./types.d.ts"] } } }`,
    "node_modules/twice/index.js": `if (process.env.NEVER) require("absent"); module.exports = (n) => 2 * n;`,
  });
  expect(await loadProgram(program).run({})).toBe(42);
  expect(program.files).toHaveLength(2);
});

test("a package with a native addon loads from where it lies", async () => {
  const root = folder({ "main.ts": `import koffi from "koffi"; export default koffi.sizeof("int32_t");` });
  symlinkSync(join(__dirname, "../../node_modules"), join(root, "node_modules"), "junction");
  expect(await loadProgram(await compileProgram(join(root, "main.ts"))).run({})).toBe(4);
});

const CALLS = `import { comm, waitAll as finish } from "rankscope";
const é = "𝛑"; comm.send(é, comm.barrier());
comm?.send(...[1]); finish([comm
  .irecv((0, 1))]);
const out = comm.bsend.bind(comm);
({ bsend(_: number) {} }).bsend(1); out(1);
comm.dup(); /x/.test("x");
comm.send(1); throw new Error("here");`;
const utf16 = (text) => Buffer.from(text, "utf16le");

test.each([
  ["plain", CALLS, false],
  ["debugging", CALLS, true],
  ["CRLF and a byte-order mark", `\uFEFF${CALLS.replaceAll("\n", "\r\n")}`, false],
  ["CR", CALLS.replaceAll("\n", "\r"), false],
  ["UTF-16LE", utf16(`\uFEFF${CALLS}`), false],
  ["UTF-16BE", utf16(`\uFEFF${CALLS}`).swap16(), false],
  ["UTF-16 with no mark", utf16(CALLS), false],
])("sites and frames are those of the source: %s", async (_, content, debug) => {
  const loaded = loadProgram(await compile({ "main.ts": content }, { debug }));
  const seen = [];
  const method = (name) => () => {
    const { line, column } = loaded.site(name);
    seen.push(`${name} ${line}:${column}`);
  };
  const comm = Object.fromEntries(["send", "bsend", "barrier", "irecv", "dup"].map((name) => [name, method(name)]));
  const error = await loaded.run({ comm, waitAll: method("waitAll") }).catch((thrown) => thrown);
  expect(seen.join(", ")).toBe(
    "barrier 2:35, send 2:22, send 3:7, irecv 4:4, waitAll 3:21, bsend 6:37, dup 7:6, send 8:6",
  );
  expect(loaded.frames(error)[0]).toMatchObject({ name: "top level", line: 8, column: 21 });
  expect(error.stack).toContain("main.ts:8:21");
});

test("an announced site and one from the stack are the same object", async () => {
  const loaded = loadProgram(await compile({ "main.ts": `import { comm } from "rankscope"; comm.send(1);` }));
  const sites = [];
  await loaded.run({ comm: { send: () => sites.push(loaded.site("send"), loaded.site("send")) } });
  expect(sites[0]).toMatchObject({ line: 1, column: 40 });
  expect(sites[0]).toBe(sites[1]);
});

test.each([
  ['const é = 1;\nconst ü = "é" +;', /main\.ts:2:16: Unexpected ";"\n {2}2 \| const ü = "é" \+;\n {4}\| {16}\^$/],
  ['\nimport x from "./nowhere"; x;', /main\.ts:2:15: Could not resolve ".\/nowhere"/],
  ["\n\n/(/.test('');", /main\.ts:3:1: Invalid regular expression/],
])("a compile error shows file, line and text: %s", async (code, message) => {
  const error = await compile({ "main.ts": code }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(CompileError);
  expect(error.message).toMatch(message);
});

test("a legacy code page is refused only where it would change the program", async () => {
  expect(await resultOf({ "main.ts": Buffer.from("// Müller\nexport default 1;", "latin1") })).toBe(1);
  const compiling = compile({ "main.ts": Buffer.from('\nexport default "Müller";', "latin1") });
  await expect(compiling).rejects.toThrow(/main\.ts:2: this line is not in UTF-8/);
});

test("the digest follows the sources, and not their folder or line ends", async () => {
  const digestOf = async (other) => (await compile({ "main.ts": 'import "./other";', "other.ts": other })).digest;
  expect(await digestOf("1;\r\n")).toBe(await digestOf("1;\n"));
  expect(await digestOf("2;\n")).not.toBe(await digestOf("1;\n"));
});
