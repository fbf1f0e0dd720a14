import { spawnSync } from "node:child_process";
import { copyFileSync, readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { CLI } from "./command";
import { scratch } from "./scratch";

const { folder } = scratch();

/** A copy of the command that has never run, and a program that imports a module as it goes. */
function install() {
  const cwd = folder({
    "late.mjs": "export default 7;",
    "main.ts": "console.log((await import(process.argv[2])).default);",
    "barrier.ts": 'import { COMM_WORLD } from "rankscope"; COMM_WORLD.barrier(); console.log(7);',
  });
  for (const name of [
    "cli.js",
    "compile-ahead.js",
    "compile-ahead.bundle.js",
    "command.js",
    "command.bundle.js",
    "rank.js",
    "rank.bundle.js",
  ]) {
    copyFileSync(join(dirname(CLI), name), join(cwd, name));
  }
  const env = { ...process.env, FORCE_COLOR: "0", NODE_PATH: join(dirname(CLI), "..", "node_modules") };
  const run = (program = "main.ts") => {
    const args = ["cli.js", "run", "-n", "1", program, "./late.mjs"];
    const { status, stdout, stderr } = spawnSync(process.execPath, args, { cwd, env, encoding: "utf8" });
    expect([status, stdout, stderr]).toEqual([0, "[0] 7\n", ""]);
  };
  return { bytecode: join(cwd, "bytecode"), run };
}

test("the first run leaves bytecode, later ones keep it, and a damaged file is replaced", () => {
  const { bytecode, run } = install();
  run();
  const files = readdirSync(bytecode).map((name) => join(bytecode, name));
  const times = () => files.map((file) => statSync(file).mtimeMs);
  const written = times();
  expect(files).toHaveLength(3);
  run();
  expect(times()).toEqual(written);
  for (const file of files) truncateSync(file, 1000);
  run();
  expect(files.filter((file) => statSync(file).size <= 1000)).toEqual([]);
  // V8 checks only the head of a file.
  const damaged = files.map((file) => readFileSync(file).fill(0x5a, 2000));
  for (const [index, file] of files.entries()) writeFileSync(file, damaged[index]);
  run();
  expect(files.filter((file, index) => readFileSync(file).equals(damaged[index]))).toEqual([]);
});

test("the ranks' bytecode is saved again for a call that it does not cover, and only then", () => {
  const { bytecode, run } = install();
  run();
  const file = join(bytecode, readdirSync(bytecode).find((name) => name.startsWith("rank")) ?? "");
  const before = statSync(file);
  run("barrier.ts");
  const after = statSync(file);
  expect(after.size).toBeGreaterThan(before.size);
  run();
  run("barrier.ts");
  expect(statSync(file).mtimeMs).toBe(after.mtimeMs);
});

test("a run needs no place for bytecode", () => {
  const { bytecode, run } = install();
  writeFileSync(bytecode, "not a folder");
  run();
});
