import { readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { rankscope, reportOf, start } from "./command";
import { PRELUDE, scratch } from "./scratch";

const { folder, program } = scratch();

test("output comes in whole lines behind the rank, and arguments after the program are its own", async () => {
  const path = program(`process.stdout.write("a"); world.barrier();
    console.log("b", ...process.argv.slice(2)); process.stderr.write("unfinished");`);
  const { status, stdout, stderr } = await rankscope(["run", "-np", "2", path, "-np", "--json", "--", "x y"]);
  expect(stdout.split("\n").sort()).toEqual(["", "[0] ab -np --json -- x y", "[1] ab -np --json -- x y"]);
  expect(stderr.split("\n").sort()).toEqual(["", "[0] unfinished", "[1] unfinished"]);
  expect(status).toBe(0);
});

test("a flag outranks the header, which outranks the default", async () => {
  const path = program("// @mpi ranks=3,5 buffering=none\nworld.send(box, (rank + 1) % size); world.recv(box);");
  const [plain, flagged] = await Promise.all([
    reportOf(["run", path]),
    reportOf(["run", "-n", "2", "--buffering", "eager", path]),
  ]);
  expect([plain.status, plain.ranks.length, plain.findings[0].rule]).toEqual([1, 3, "deadlock"]);
  expect([flagged.status, flagged.ranks.length, flagged.findings[0].rule]).toEqual([1, 2, "unsafe-buffering"]);
});

test("a finding shows each party's line, in a file saved by Windows under an odd name and reached by a link", async () => {
  const text = `\uFEFF// @MPI Ranks = 2\r\n${PRELUDE}\r\nif (rank === 0) world.bcast(box, 0);\r\nelse world.bcast(box, 1);\r\n`;
  const cwd = folder({ "мои программы/広播 #1.mts": Buffer.from(text, "utf16le") });
  symlinkSync(join(cwd, "мои программы"), join(cwd, "link"), "junction");
  const { status, stderr } = await rankscope(["run", "link/広播 #1.mts"], { cwd });
  expect(stderr).toContain("error[collective-mismatch]");
  expect(stderr).toMatch(/rank 0 .*広播 #1\.mts:3:23 +if \(rank === 0\) world\.bcast\(box, 0\);/);
  expect(stderr).toMatch(/rank 1 .*広播 #1\.mts:4:12 +else world\.bcast\(box, 1\);/);
  expect(status).toBe(1);
});

test("a program that never reads its input does not wait for it to close", async () => {
  expect((await start(["run", "-n", "1", program("")]).finished).status).toBe(0);
});

test("a trace replays the matches, the random numbers, the clocks and the input; another run differs", async () => {
  const path = program(`import { readFileSync } from "node:fs";
    if (rank > 0) world.send(box, 0);
    else console.log(readFileSync(0, "utf8"), Math.random(), MPI.wtime(), [1, 2].map(() => world.recv(box).source));`);
  const trace = join(dirname(path), "run.mpitrace");
  const input = "long input ".repeat(100);
  const first = await reportOf(["run", "-n", "3", "--trace", trace, path], { input });
  const [again, analyzed, other] = await Promise.all([
    reportOf(["run", "--replay", trace, path]),
    reportOf(["analyze", trace]),
    reportOf(["run", "-n", "3", path], { input }),
  ]);
  expect(first.ranks[0].stdout).toContain(input);
  expect(again).toEqual(first);
  expect(analyzed).toMatchObject({ ...first, statistics: { matrix: [{ from: 1 }, { from: 2 }] } });
  const randomOf = ({ ranks }) => ranks[0].stdout.match(/0\.\d+/)[0];
  expect(randomOf(other)).not.toBe(randomOf(first));

  writeFileSync(trace, readFileSync(trace).subarray(0, -60));
  expect((await rankscope(["analyze", trace])).stderr).toContain("cut off");
});

test("check prints a command that repeats each finding", async () => {
  const path = program("if (rank > 0) world.send(box, 0); else { world.recv(box); world.recv(box, 2); }");
  const { status, stdout } = await rankscope(["check", "-n", "3", path]);
  expect(stdout).toMatch(/1 error in 4 schedules on 3 ranks.* The search was exhaustive/);
  const [, token] = stdout.match(/replay: rankscope run --replay (\S+) /);
  const again = await reportOf(["run", "--replay", token, path]);
  expect([status, again.status, again.findings[0].rule]).toEqual([1, 1, "deadlock"]);
});

test.concurrent.each([
  [["run"], "missing required argument 'program'"],
  [["run", "absent.ts"], "cannot read absent.ts: there is no such file"],
  [["run", "."], "cannot read .: it is a folder"],
  [["run", "-n", "1.5", "good.ts"], '-n must be a whole number of at least 1, not "1.5"'],
  [["run", "-n", "100000", "good.ts"], "cannot run 100000 ranks"],
  [["run", "--fail", "7@1", "good.ts"], "cannot fail rank 7: the ranks are 0 to 3"],
  [["run", "--replay", "rs1-abc", "good.ts"], "the replay token is damaged"],
  [["run", "--json", "broken.ts"], 'broken.ts:1:11: Unexpected ";"\n  1 | const x = ;'],
  [["check", "--engine", "mpi", "good.ts"], "check"],
  [["analyze", "notes.mpitrace"], "not a Rankscope trace"],
])("bad usage ends with status 2 and its cause: %j", async (args, cause) => {
  const cwd = folder({
    "good.ts": "// There is nothing to do.",
    "broken.ts": "const x = ;",
    "notes.mpitrace": "Just some text, and no trace.",
  });
  expect(await rankscope(args, { cwd })).toEqual({ status: 2, stdout: "", stderr: expect.stringContaining(cause) });
});

test("a report says that a file's size is not checked for races", async () => {
  const path = program(`const file = MPI.File.open(world, import.meta.filename, "rdonly"); file.size; file.close();`);
  expect((await reportOf(["run", "-n", "1", path])).limits).toEqual([expect.stringContaining("asking for its size")]);
});
