import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test, vi } from "vitest";
import { descendants, describeEachMpi, Stage, survivors } from "./harness";

const stage = new Stage();
const PATIENCE = { timeout: 40_000, interval: 100 };
const calls = (finding) => finding.sites.map(({ rank, call }) => `${rank} ${call}`);

describeEachMpi((mpi, on) => {
  const run = ["run", ...on, "-n", "2"];
  const play = (scene: string, options: string[] = [], input = "") =>
    stage.report([...run, ...options, "faults.ts", scene], input);

  test.each([
    ["swapped-roots", "eager", "collective-mismatch", ["0 MPI_Bcast", "1 MPI_Bcast"]],
    ["swapped-roots", "none", "collective-mismatch", ["0 MPI_Bcast", "1 MPI_Bcast"]],
    ["bcast-then-send", "eager", "unsafe-buffering", ["0 MPI_Bcast", "1 MPI_Recv"]],
    ["bcast-then-send", "none", "deadlock", ["0 MPI_Bcast", "1 MPI_Recv"]],
    ["unequal-lengths", "eager", "collective-mismatch", ["0 MPI_Allreduce", "1 MPI_Allreduce"]],
    ["endless-poll", "eager", "deadlock", ["0 MPI_Iprobe"]],
    ["sleeping-poll", "eager", "deadlock", ["0 MPI_Iprobe"]],
    ["never-received", "eager", "unmatched-message", ["0 MPI_Send"]],
    ["throws", "eager", "rank-failed", []],
  ])("%s, with buffering %s, is %s", async (scene, buffering, rule, sites) => {
    const { status, findings, ranks } = await play(scene, ["--buffering", buffering]);
    expect(findings.map((finding) => finding.rule)).toEqual([rule]);
    expect(calls(findings[0])).toEqual(expect.arrayContaining(sites));
    expect(ranks.map(({ stdout }) => stdout)).toEqual(["", ""]);
    expect(status).toBe(1);
  });

  test("a long wait for a rank that is busy is no deadlock", async () => {
    expect(await play("slow-sender")).toMatchObject({ status: 0, findings: [] });
  });

  test("abort ends a rank that is busy, and its code passes through", async () => {
    expect(await play("aborts")).toMatchObject({ status: 7, findings: [{ rule: "rank-failed" }] });
  });

  test("a process that is killed is reported", async () => {
    const { status, findings } = await play("crashes");
    expect(findings).toMatchObject([{ rule: "rank-failed", message: expect.stringContaining("killed or crashed") }]);
    expect(status).toBe(1);
  });

  test("rank 0 reads standard input", async () => {
    const { ranks } = await play("reads-all", [], "x".repeat(300_000));
    expect(ranks.map(({ stdout }) => stdout)).toEqual(["300000\n", "0\n"]);
  });

  test("a rank ends though standard input stays open", async () => {
    const { child, finished } = stage.cli([...run, "faults.ts", "reads-a-line"]);
    child.stdin.write("first\nsecond\n");
    expect(await finished).toMatchObject({ status: 0, stdout: expect.stringContaining("first") });
  });

  test.each([
    ["SIGINT", 130],
    ["SIGKILL", null],
  ] as const)("no process survives %s", async (signal, status) => {
    const { child, seen, finished } = stage.cli([...run, "faults.ts", "sleeps-for-ever"]);
    await vi.waitFor(() => expect(seen.stdout.match(/waiting/g)).toHaveLength(2), PATIENCE);
    const started = descendants(child);
    const isRank = ({ command }) => command.startsWith(process.execPath) && command.endsWith("rank.cjs");
    expect(started.filter(isRank)).toHaveLength(2);
    const leftovers = () => readdirSync(stage.folder).filter((name) => name.startsWith(".rankscope-"));
    expect(leftovers()).toHaveLength(1);
    child.kill(signal);
    expect((await finished).status).toBe(status);
    if (signal === "SIGINT") expect(leftovers()).toEqual([]);
    await vi.waitFor(() => expect(survivors(started)).toEqual([]), PATIENCE);
    await vi.waitFor(() => expect(leftovers()).toEqual([]), PATIENCE);
  });

  test("Ctrl-C shows the output that the checks have not reached yet", async () => {
    const sign = join(stage.folder, `burst over on ${mpi.name}`);
    const { child, finished } = stage.cli([...run, "faults.ts", "bursts-then-sleeps", sign]);
    await vi.waitFor(() => expect(existsSync(sign)).toBe(true), PATIENCE);
    child.kill("SIGINT");
    const { status, stdout } = await finished;
    expect([status, stdout.match(/after the burst/g)?.length]).toEqual([130, 2]);
  });

  describe("a bundle", () => {
    const batch = async (scene: string) => {
      expect((await stage.cli(["build", "faults.ts", "--out", "job.mjs"]).finished).status).toBe(0);
      const traces = `${mpi.name} ${scene}`;
      const job = stage.start([...mpi.command, "-n", "2", process.execPath, "job.mjs", scene], {
        RANKSCOPE_TRACE_DIR: traces,
      });
      return { ...job, traces };
    };

    test("prints for itself, and leaves traces to check", async () => {
      const { child, finished, traces } = await batch("reads-all");
      child.stdin.end("abc");
      const { status, stdout } = await finished;
      expect([status, stdout.trim().split("\n").sort()]).toEqual([0, ["0", "3"]]);
      expect(await stage.report(["analyze", traces])).toMatchObject({
        ok: true,
        ranks: [{ stdout: "3\n" }, { stdout: "0\n" }],
      });
    });

    test.runIf(mpi.name === "MPICH")("runs from the manual's Slurm script", async () => {
      const manual = readFileSync(join(__dirname, "..", "..", "docs", "clusters.md"), "utf8");
      const slurm = `module() { :; }; srun() { shift 2; ${mpi.command.join(" ")} -n 2 "$NODE" "$@"; }`;
      const script = `${slurm}\n${/#!\/bin\/bash[^`]*/.exec(manual)?.[0]}`;
      await stage.cli(["build", "samples/basics/hello.ts", "--out", "job.js"]).finished;
      const env = { NODE: process.execPath, SLURM_SUBMIT_DIR: stage.folder, SLURM_JOB_ID: "1234" };
      expect(await stage.start(["bash", "-c", script], env).finished).toMatchObject({ status: 0 });
      expect((await stage.report(["analyze", "traces-1234"])).ranks[1].stdout).toContain("rank 1 of 2");
    });

    test("ends by itself after a failure", async () => {
      const { finished, traces } = await batch("throws");
      const { status, stderr } = await finished;
      expect(stderr).toMatch(/rank 1 failed at .*faults.ts:\d+: RangeError: out of cheese/);
      expect(status).not.toBe(0);
      expect((await stage.report(["analyze", traces])).findings).toMatchObject([{ rule: "rank-failed" }]);
    });

    test("that hangs and is killed leaves its deadlock", async () => {
      const { child, seen, finished, traces } = await batch("both-receive");
      await vi.waitFor(() => expect(seen.stdout.match(/waiting/g)).toHaveLength(2), PATIENCE);
      await vi.waitFor(
        async () => expect((await stage.report(["analyze", traces])).findings).toHaveLength(1),
        PATIENCE,
      );
      const [victim] = descendants(child).filter(({ command }) => command.startsWith(process.execPath));
      process.kill(victim.pid, "SIGKILL");
      await finished;
      const { findings } = await stage.report(["analyze", join(traces, "rank-1.mpitrace")]);
      expect(findings.map((finding) => [finding.rule, calls(finding)])).toEqual([
        ["deadlock", ["0 MPI_Recv", "1 MPI_Recv"]],
      ]);
    });
  });

  test("a library that is no MPI is named, with what to install", async () => {
    const { status, stderr } = await stage.cli([...run, "faults.ts"], { RANKSCOPE_MPI: "libm.so.6" }).finished;
    expect(stderr).toMatch(/cannot use libm.so.6.*Install MPICH or Open MPI/);
    expect(status).toBe(2);
  });

  test.runIf(mpi.name === "Open MPI")("another MPI's library is noticed", async () => {
    const { status, stderr } = await stage.cli([...run, "faults.ts"], { RANKSCOPE_MPI: "mpich" }).finished;
    expect(stderr).toMatch(/2 ranks were to start, but MPICH [\d.]+ counts 1/);
    expect(status).toBe(2);
  });

  test.runIf(mpi.name === "MPICH")("a timeout says where each rank was", async () => {
    const { findings } = await play("sleeps-for-ever", ["--timeout", "3"]);
    expect(findings.map(({ rule }) => rule)).toEqual(["timeout"]);
    expect(calls(findings[0])).toContain("1 MPI_Recv");
  });
});

test.skipIf(process.platform === "win32").each([
  ["run --engine mpi faults.ts", /found no mpiexec.*Install MPICH or Open MPI/],
  ["run --mpiexec aprun faults.ts", /found no aprun/],
  ["run --engine mpi --cid mask faults.ts", /--cid is not available with --engine mpi/],
  ["run --engine mpi --fail 1@2 faults.ts", /--fail is not available/],
  ["run --engine mpi threads.ts", /startThread is not available/],
  ["check --engine mpi faults.ts", /check is not available/],
  ["build threads.ts --out job.js", /startThread is not available/],
  ["build faults.ts -n 4 --out job.js", /give -n to srun/],
  ["build faults.ts --out faults.ts", /part of the program/],
  ["analyze samples", /has no rank-0.mpitrace/],
])("refuses %s", async (line, message) => {
  const threads = 'import * as MPI from "rankscope"; MPI.startThread(new URL("./faults.ts", import.meta.url));';
  writeFileSync(join(stage.folder, "threads.ts"), threads);
  const { status, stderr } = await stage.cli(line.split(" "), { PATH: "", RANKSCOPE_MPIEXEC: "" }).finished;
  expect(stderr).toMatch(message);
  expect(status).toBe(2);
});
