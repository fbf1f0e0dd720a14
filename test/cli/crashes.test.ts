// Ranks are threads of one process. When that process dies, or cannot get what it needs, the command says why.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { CLI, rankscope, reportOf, start } from "./command";
import { PRELUDE, scratch } from "./scratch";

const { program, folder } = scratch();
const onLinux = process.platform === "linux";
const START = `console.log("so far"); world.barrier();`;
/** The wait lets the supervisor see where the ranks are. */
const DIE = `{ await new Promise((go) => setTimeout(go, 700)); process.kill(process.pid, "SIGKILL"); }`;

test("an array that outgrows V8's limit is found at its line, and the output and trace are kept", async () => {
  const path = program(`${START}\nif (rank === 1) { const all = []; for (;;) all.push(0); }\nworld.barrier();`);
  const trace = join(dirname(path), "run.mpitrace");
  const report = await reportOf(["run", "-n", "2", "--trace", trace, path]);
  expect(report).toMatchObject({ status: 1, ok: false, ranks: [{ stdout: "so far\n" }, { stdout: "so far\n" }] });
  expect(report.findings).toMatchObject([{ rule: "rank-failed", message: expect.stringMatching(/^rank 1 /) }]);
  expect(report.findings[0].sites.map(({ rank }) => rank)).not.toContain(0);
  expect((await reportOf(["analyze", trace])).ranks[1].stdout).toBe("so far\n");
}, 120_000);

test.runIf(onLinux).each(["run", "check"])(
  "%s says where each rank was when the process was killed",
  async (command) => {
    const path = program(`${START}\nif (rank === 1) ${DIE}\nworld.barrier();`);
    const { status, stderr } = await rankscope([command, "-n", "2", path]);
    expect(stderr).toContain(
      "error[rank-failed]: the process that ran the ranks was ended by SIGKILL while rank 1 was computing",
    );
    expect(stderr).toMatch(/rank 0 .*program\.ts:4.*inside this call\n.*rank 1 .*program\.ts:2.*its last MPI call/);
    expect(status).toBe(1);
  },
);

test.runIf(onLinux)("test judges a program that takes down the process, and runs the others", async () => {
  const file = (header, body) => `// @mpi ranks=1 ${header}\n${PRELUDE}\n${body}`;
  const cwd = folder({
    "a.ts": file("", ""),
    "b.ts": file("", DIE),
    "c.ts": file("expect=rank-failed", DIE),
    "d.ts": file("", ""),
  });
  const { tests, status } = await reportOf(["test", "-j", "2"], { cwd });
  expect([status, ...tests.map((one) => one.status)]).toEqual([1, "passed", "failed", "passed", "passed"]);
});

test.runIf(onLinux)("the ranks do not outlive a command that is killed", async () => {
  const path = program(`import { writeFileSync } from "node:fs";
    writeFileSync(new URL("pid", import.meta.url), String(process.pid)); console.log("looping"); for (;;);`);
  const { child, printed, finished } = start(["run", "-n", "1", path]);
  await printed("looping");
  child.kill("SIGKILL");
  await finished;
  const stat = `/proc/${readFileSync(join(dirname(path), "pid"), "utf8")}/stat`;
  const state = () => spawnSync("cat", [stat], { encoding: "utf8" }).stdout.split(") ")[1]?.[0] ?? "gone";
  await vi.waitFor(() => expect(["gone", "Z"]).toContain(state()), { timeout: 20_000 });
});

function limited(limit, args) {
  const script = `trap "" XFSZ; ulimit ${limit}; exec "$@"`;
  return spawnSync("bash", ["-c", script, "bash", process.execPath, CLI, ...args], { encoding: "utf8" });
}

test.runIf(onLinux)("a job runs under a limit on address space, and one that cannot is told of the limit", () => {
  const path = program(
    `const sum = new Float64Array(2 ** 17).fill(1); world.allreduce(MPI.IN_PLACE, sum, MPI.SUM); console.log(sum[9]);`,
  );
  expect(limited("-v 8000000", ["run", path])).toMatchObject({ status: 0, stdout: expect.stringContaining("[3] 4\n") });
  expect(limited("-v 8000000", ["run", "-n", "500", path])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("`ulimit -v 8000000`. Raise that limit"),
  });
});

test.runIf(onLinux)("when a trace can grow no further, what was written is kept", async () => {
  const path = program(`for (let i = 0; ; i++) console.log(i);`);
  const trace = join(dirname(path), "run.mpitrace");
  writeFileSync(trace, "older");
  const { status, stderr } = limited("-f 2000", ["run", "--json", "-n", "1", "--trace", trace, path]);
  const [, kept] = /largest size allowed\. The part that was written is in (.*), and can be read/.exec(stderr) ?? [];
  expect(status).toBe(2);
  expect((await reportOf(["analyze", kept])).ranks[0].stdout).toMatch(/^0\n1\n/);
});

test.each([["run"], ["check"], ["run", "--engine", "mpi"]])(
  "%s refuses an absurd number of ranks at once",
  async (...command) => {
    const { status, stderr } = await rankscope([...command, "-n", "100000000", program("")], {
      env: { NODE_OPTIONS: "--max-old-space-size=64" },
    });
    expect([status, stderr]).toEqual([2, expect.stringContaining("cannot run 100000000 ranks")]);
  },
);
