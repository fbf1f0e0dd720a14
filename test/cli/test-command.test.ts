import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { rankscope, reportOf, start } from "./command";
import { PRELUDE, scratch } from "./scratch";

const { folder } = scratch();

const program = (header, body) => `// @mpi ${header}\n${PRELUDE}\n${body}\n`;
const HELLO = program("ranks=2,1", 'console.log("hello", rank); console.log();');
const RACE = "if (rank > 0) world.send(box, 0); else { world.recv(box); world.recv(box, 2); }";

test("programs are judged by their headers and .expected files", async () => {
  const cwd = folder({
    "a/hello.ts": HELLO,
    "a/hello.expected": Buffer.from("\uFEFF[0] hello 0 \r\n[0]\r\n[1] hello 1\r\n[1]\r\n\r\n", "utf16le"),
    "b/differs.mjs": HELLO,
    "b/differs.expected": "[0] hello 0\n",
    "found.ts": program("ranks=3 mode=check expect=truncation|deadlock", RACE),
    "missed.ts": program("ranks=1 expect=deadlock", ""),
    "unexpected.js": program("ranks=1", "world.recv(box, 0);"),
    "helper.ts": "throw new Error();",
    "node_modules/package/index.js": HELLO,
  });
  const { status, tests } = await reportOf(["test"], { cwd });
  expect(tests.map(({ name, message = "passed" }) => `${name.replace("\\", "/")}: ${message}`)).toEqual([
    "a/hello.ts (2 ranks): passed",
    "a/hello.ts (1 rank): passed",
    "b/differs.mjs (2 ranks): the output differs from the .expected file",
    "b/differs.mjs (1 rank): passed",
    "found.ts (3 ranks): passed",
    "missed.ts (1 rank): expected deadlock, and found no error",
    "unexpected.js (1 rank): expected no error, and found deadlock",
  ]);
  expect(status).toBe(1);
  expect(await reportOf(["test", "--filter", "HELLO"], { cwd })).toMatchObject({ status: 0, ok: true, passed: 2 });
});

test("a difference is shown, and --update writes the file, but not for a program that fails", async () => {
  const cwd = folder({
    "hello.ts": HELLO,
    "hello.expected": "[0] hello 0\n[0]\n[1] goodbye 1\n[1]\n",
    "fails.ts": program("ranks=1", 'console.log("wrong"); throw new Error();'),
  });
  expect((await rankscope(["test", "hello.ts"], { cwd })).stdout).toContain("  -[1] goodbye 1\n  +[1] hello 1\n");
  expect((await rankscope(["test", "--update"], { cwd })).stdout).toContain("1 failed, 2 passed");
  expect(readFileSync(join(cwd, "hello.expected"), "utf8")).toBe("[0] hello 0\n[0]\n[1] hello 1\n[1]\n");
  expect(existsSync(join(cwd, "fails.expected"))).toBe(false);
});

test("JUnit keeps the program's text as text", async () => {
  const cwd = folder({ "a&b.ts": program("ranks=1", 'console.log("\\x1b</system-out>"); throw new Error("<b>");') });
  const { stdout } = await rankscope(["test", "--reporter", "junit", "--out", "out/junit.xml"], { cwd });
  const xml = readFileSync(join(cwd, "out/junit.xml"), "utf8");
  expect(stdout).toContain("1 failed");
  expect(xml).toContain('<testsuite name="rankscope" tests="1" failures="1" errors="0"');
  expect(xml).toContain('<testcase name="a&amp;b.ts (1 rank)"');
  expect(xml).toContain("Error: &lt;b&gt;");
  expect(xml).toContain("<system-out>[0] \uFFFD&lt;/system-out&gt;\n</system-out>");
});

test.concurrent.each([
  [{ "plain.ts": "" }, [], "no tests found"],
  [{ "hello.ts": HELLO }, ["--filter", "other"], "no tests found"],
  [{}, ["absent"], "cannot read absent"],
  [{ "a.ts": program("rnaks=2", "") }, [], 'there is no key "rnaks"; did you mean "ranks"?'],
  [{ "a.ts": program("expect=dead-lock", "") }, [], 'there is no rule "dead-lock"'],
])("nothing to run is an error: %#", async (files, args, cause) => {
  const { status, stdout, stderr } = await rankscope(["test", ...args], { cwd: folder(files) });
  expect([status, stdout + stderr]).toEqual([2, expect.stringContaining(cause)]);
});

test("--watch runs again just what a change affects", async () => {
  const cwd = folder({
    "tests/uses.ts": program("ranks=1", 'import "../library.ts";'),
    "tests/apart.ts": program("ranks=1", ""),
    "library.ts": "",
  });
  const { child, printed, finished } = start(["test", "--watch", "tests"], { cwd });
  await printed("\n2 passed");
  writeFileSync(join(cwd, "library.ts"), "throw new Error();");
  await printed("\n1 failed, 0 passed");
  writeFileSync(join(cwd, "tests/new.ts"), program("ranks=1", ""));
  await printed("\n1 passed");
  child.kill();
  expect((await finished).stdout.match(/apart\.ts/g)).toHaveLength(1);
});
