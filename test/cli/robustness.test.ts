// However a run ends, it names the cause, and keeps the output so far and a readable trace.
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { rankscope, reportOf, start } from "./command";
import { scratch } from "./scratch";

const { program } = scratch();
const hasSignals = process.platform !== "win32";

function faulty(body) {
  const path = program(`console.log("so far"); world.barrier();\nif (rank === 1) { ${body} }\nworld.barrier();`);
  return { path, trace: join(dirname(path), "run.mpitrace") };
}

test.each([
  ["throws", 'throw new RangeError("no input");', 1, "rank-failed", /RangeError: no input[\s\S]*program\.ts:3/],
  ["rejects", 'Promise.reject(new Error("later")); await new Promise(setImmediate);', 1, "rank-failed", /later/],
  ["exits", "process.exit(3);", 3, "rank-failed", /program\.ts:3/],
  ["aborts", "world.abort(42);", 42, "rank-failed", /program\.ts:3/],
  ["aborts with a code that a shell reads as 0", "world.abort(256);", 1, "rank-failed", /256/],
  ["recurses", "const f = (n) => f(n + 1) + 1; f(0);", 1, "rank-failed", /call stack[\s\S]*program\.ts:3/],
  ["exhausts its memory", "for (const all = []; ; ) all.push(Array(1e4).fill(0.5));", 1, "rank-failed", /memory/],
  ["loops for ever", "for (;;);", 1, "timeout", /program\.ts:4/],
])("a rank that %s", async (what, body, status, rule, cause) => {
  const { path, trace } = faulty(body);
  const limit = rule === "timeout" ? ["--timeout", "3"] : [];
  const run = await rankscope(["run", "-n", "2", "--trace", trace, ...limit, path], {
    env: { RANKSCOPE_HEAP_MIB: "64" },
  });
  expect(run.stdout).toContain("[1] so far");
  expect(run.stderr).toContain(`error[${rule}]`);
  expect(run.stderr).toMatch(cause);
  expect(run.status).toBe(status);
  const saved = await reportOf(["analyze", trace]);
  // Newer versions of Node sometimes end the whole process when one thread's heap is full, which cuts the trace off.
  if (what === "exhausts its memory" && run.stderr.includes("the process that ran the ranks")) {
    expect(saved).toMatchObject({ complete: false, ranks: [{ stdout: "so far\n" }, { stdout: "so far\n" }] });
    return;
  }
  expect(saved).toMatchObject({ status, findings: [{ rule }] });
  expect(saved.warnings).toBeUndefined();
});

test.runIf(hasSignals).each([
  ["SIGINT", 130],
  ["SIGTERM", 143],
])("%s ends a run that would never end", async (signal, status) => {
  const { path, trace } = faulty('console.log("looping"); for (;;);');
  const { child, printed, finished } = start(["run", "-n", "2", "--trace", trace, path]);
  await printed("looping");
  child.kill(signal);
  expect(await finished).toMatchObject({
    status,
    stderr: expect.stringMatching(/rank 1 +computing, after MPI_Barrier at program.ts:2\n.*interrupted/),
  });
  expect(await reportOf(["analyze", trace])).toMatchObject({ findings: [], warnings: ["the run was interrupted"] });
});

test.runIf(hasSignals)("Ctrl-C ends a check, which does not call itself exhaustive", async () => {
  const path = program(`import { execFileSync } from "node:child_process";
    if (rank === 0) execFileSync("kill", ["-INT", String(process.pid)]);
    for (;;);`);
  expect(await reportOf(["check", "-n", "2", path])).toMatchObject({ status: 130, ok: false, exhaustive: false });
});

test("a closed pipe ends a run that prints for ever", async () => {
  const { path, trace } = faulty('for (;;) console.log("again");');
  const { child, printed, finished } = start(["run", "-n", "2", "--trace", trace, path]);
  await printed("again");
  child.stdout.destroy();
  expect(await finished).toMatchObject({ status: 141, stderr: expect.stringContaining("the output was closed") });
  expect((await reportOf(["analyze", trace])).ranks[0].stdout).toBe("so far\n");
});

test.runIf(existsSync("/dev/full"))("a full disk under the trace is named", async () => {
  const { status, stderr } = await rankscope(["run", "--trace", "/dev/full", faulty("for (;;);").path]);
  expect([status, stderr]).toEqual([2, "error: cannot write the trace /dev/full: the disk is full\n"]);
});

test.each([
  ["a compile error", [], "const = ;"],
  ["too many ranks", ["-n", "100000"], ""],
  ["a bad replay", ["--replay", "nothing"], ""],
])("a start that fails for %s keeps the old trace", async (_, flags, body) => {
  const { path, trace } = faulty(body);
  writeFileSync(trace, "precious");
  expect((await rankscope(["run", "--trace", trace, ...flags, path])).status).toBe(2);
  expect(readFileSync(trace, "utf8")).toBe("precious");
  expect(readdirSync(dirname(path)).sort()).toEqual(["program.ts", "run.mpitrace"]);
});

test("a trace never takes the place of the program", async () => {
  const { path } = faulty("");
  const text = readFileSync(path, "utf8");
  expect(await rankscope(["run", "--trace", path, path])).toMatchObject({ status: 2 });
  expect(readFileSync(path, "utf8")).toBe(text);
});
