// Programs in C, C++, Fortran and Python, on each installed MPI, through the command line.
import { appendFileSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, test, vi } from "vitest";
import { descendants, describeEachMpi, survivors } from "../native/harness";
import { lineOf, linesOf, tracedStage } from "./harness";

const PATIENCE = { timeout: 60_000, interval: 100 };
const stage = tracedStage();
const sorted = (text: string) => text.split("\n").filter(Boolean).sort();
const leftovers = () => readdirSync(stage.folder).filter((name) => name.startsWith(".rankscope-"));

describeEachMpi((mpi) => {
  const family = mpi.command[0].split(".")[1];
  const on = ["--mpiexec", mpi.command.join(" ")];
  const scenes = `scenes-${family}`;
  const run = (ranks: number, ...words: string[]) => stage.report(["run", ...on, "-n", `${ranks}`, ...words]);
  const compile = async (...words: string[]) =>
    expect(await stage.start([`mpicc.${family}`, ...words]).finished).toMatchObject({ status: 0 });
  const onlyOnce = test.runIf(family === "mpich");

  beforeAll(() => compile("-g", "-pthread", "scenes.c", "-o", scenes));

  test("built with all warnings and the sanitizers, the tracer changes no result of a tour of MPI", async () => {
    await compile("tour.c", "-o", "tour");
    const plain = await stage.start([...mpi.command, "-n", "4", "./tour", "tour.dat"]).finished;
    const sanitize = "-fsanitize=address,undefined -fno-sanitize-recover=all";
    const env = { RANKSCOPE_TRACER_FLAGS: `-Wall -Wextra -Werror ${sanitize}`, ASAN_OPTIONS: "detect_leaks=0" };
    for (const buffering of ["eager", "none"]) {
      const options = ["--json", "-n", "4", "--buffering", buffering, "--flags", sanitize];
      const { stdout, stderr } = await stage.cli(["run", ...on, ...options, "tour.c", "tour.dat"], env).finished;
      expect(stderr).toBe("");
      const { findings, ranks, complete } = JSON.parse(stdout);
      expect([findings, complete]).toEqual([[], true]);
      expect(ranks.map((rank) => rank.stderr).join("")).not.toMatch(/Sanitizer|runtime error/);
      expect(sorted(ranks.map((rank) => rank.stdout).join(""))).toEqual(sorted(plain.stdout));
    }
    expect(sorted(plain.stdout)).toHaveLength(48);
  });

  // In these the library plays no part.
  const alike =
    family === "mpich"
      ? []
      : ["poll", "serve", "changed", "last turn", "killed", "exit", "no init", "give up", "child"];
  const faults: [scene: string, rule: string, marks: string[], status: number][] = [
    ["deadlock", "deadlock", ["receive", "first caller", "second caller"], 1],
    ["both send", "unsafe-buffering", ["both send"], 1],
    ["poll", "deadlock", ["poll"], 1],
    ["serve", "deadlock", ["serve", "unserved"], 1],
    ["stuck thread", "deadlock", ["receive"], 1],
    ["changed", "buffer-in-use", ["changed"], 1],
    ["receive written before", "buffer-in-use", ["posted", "completed"], 1],
    ["receive written after", "buffer-in-use", ["posted", "completed"], 1],
    ["persistent receive written before", "buffer-in-use", ["started", "completed"], 1],
    ["unseen arrival", "buffer-in-use", ["unseen arrival"], 1],
    ["write before flush", "buffer-in-use", ["put"], 1],
    ["no room", "invalid-buffer", ["no room"], 1],
    ["no grid", "invalid-argument", ["no grid"], 1],
    ["freed barrier", "invalid-handle", ["freed barrier"], 1],
    ["dead window", "invalid-buffer", ["dead window"], 1],
    ["pending get", "buffer-in-use", ["pending get"], 1],
    ["last turn", "unmatched-message", ["last turn"], 1],
    ["bad rank", "invalid-argument", ["bad rank"], 1],
    ["early", "lifecycle", ["early"], 1],
    ["no init", "lifecycle", [], 1],
    ["no finalize", "lifecycle", [], 1],
    ["crash", "rank-failed", ["store", "crash"], 1],
    ["freed twice", "rank-failed", ["freed twice"], 1],
    ["killed", "rank-failed", [], 1],
    ["abort", "rank-failed", ["abort"], 7],
    ["exit", "rank-failed", ["exit"], 5],
  ];
  test.each(faults.filter(([scene]) => !alike.includes(scene)))("%s is one %s", async (scene, rule, marks, code) => {
    const { findings, status } = await run(2, scenes, scene);
    expect([findings.map((finding) => finding.rule), status]).toEqual([[rule], code]);
    expect(linesOf(findings[0])).toEqual(expect.arrayContaining(marks.map((mark) => lineOf("scenes.c", mark))));
    if (rule === "rank-failed") expect(findings[0].message).toMatch(/^rank 1 /);
  });

  test.each(
    ["give up", "late thread", "child", "attribute", "write after flush"].filter((scene) => !alike.includes(scene)),
  )("%s is no fault", async (scene) => {
    expect(await run(2, scenes, scene)).toMatchObject({ findings: [], status: 0, complete: true });
  });

  test("receives that are left alone, and buffers for MPI_PROC_NULL, are no fault; the run names the limit", async () => {
    const { findings, limits } = await run(2, scenes, "persistent receive");
    expect([findings, limits]).toEqual([[], expect.arrayContaining([expect.stringMatching(/writes only in part/)])]);
  });

  test("a send before a broadcast that its receiver calls first is unsafe, and does hang once it is long", async () => {
    const marks = ["token", "broadcast"].map((mark) => lineOf("scenes.c", mark));
    const found = async (...args: string[]) =>
      (await run(2, scenes, "token before broadcast", ...args)).findings.map((each) => [each.rule, linesOf(each)]);
    expect(await found()).toEqual([["unsafe-buffering", marks]]);
    expect(await found("long")).toEqual([["deadlock", marks]]);
  });

  test("arguments, input and output arrive whole", async () => {
    const { ranks } = await stage.report(["run", ...on, "-n", "2", scenes, "echo", ":", "-n 3"], "x".repeat(3e6));
    expect(ranks).toEqual([
      { rank: 0, stdout: "3000000 :|-n 3", stderr: "rank 0\n" },
      { rank: 1, stdout: "0 :|-n 3", stderr: "rank 1\n" },
    ]);
  });

  onlyOnce.each([
    ["a pipe", "cat input.txt | { RUN; cat; }"],
    ["a file", "{ RUN; cat; } <input.txt"],
    ["a socket", "RUN; cat"],
  ])("input from %s is left there unless the program reads it", async (_, line) => {
    const text = "a line of the input\n".repeat(5000);
    writeFileSync(join(stage.folder, "input.txt"), text);
    const outputOf = async (...scene: string[]) => {
      const words = [process.execPath, join("dist", "cli.js"), "run", ...on, "-n", "1", scenes, ...scene];
      const { child, finished } = stage.start([
        "sh",
        "-c",
        line.replace("RUN", words.map((word) => `'${word}'`).join(" ")),
      ]);
      child.stdin.on("error", () => {}).end(text);
      return (await finished).stdout;
    };
    expect(await outputOf("attribute")).toBe(text);
    expect(await outputOf("echo", "a", "b")).toMatch(/^\[0\] 100000 a\|b\n?$/);
  });

  onlyOnce("a timeout does not wait for checks that are far behind, and says what it leaves out", async () => {
    const { findings, unchecked } = await run(2, "--timeout", "5", scenes, "endless");
    expect(findings.map(({ rule }) => rule)).toEqual(["timeout"]);
    expect(linesOf(findings[0])).toContain(lineOf("scenes.c", "endless"));
    expect(unchecked).toEqual([expect.stringMatching(/the ranks' latest calls/)]);
  });

  const memory = (scene: string) => run(2, "window-memory.c", scene);
  test.each([
    ["store beside get", "data-race", ["get"]],
    ["store beside locked get", "data-race", ["locked get", "store"]],
    ["store beside put", "data-race", ["put"]],
    ["write to result", "buffer-in-use", ["result"]],
    ["write to fetched", "buffer-in-use", ["fetched"]],
    ["write to requested", "buffer-in-use", ["requested"]],
  ])("%s is one %s", async (scene, rule, marks) => {
    const { findings } = await memory(scene);
    expect(findings.map((finding) => finding.rule)).toEqual([rule]);
    expect(linesOf(findings[0])).toEqual(expect.arrayContaining(marks.map((mark) => lineOf("window-memory.c", mark))));
  });

  test("what accesses, messages and ordered stores write to a window is no fault; the run names the limit", async () => {
    const { findings, limits } = await memory("correct");
    expect([findings, limits]).toEqual([[], expect.arrayContaining([expect.stringMatching(/stores only in part/)])]);
  });

  test.each([
    ["SIGINT", 130],
    ["SIGKILL", null],
  ] as const)("no process and no folder survives %s", async (signal, status) => {
    const { child, seen, finished } = stage.cli(["run", ...on, "-n", "2", scenes, "sleep"]);
    await vi.waitFor(() => expect(seen.stdout.match(/waiting/g)).toHaveLength(2), PATIENCE);
    const started = descendants(child);
    expect(started.filter(({ command }) => command.includes(`/${scenes} sleep`))).toHaveLength(2);
    child.kill(signal);
    expect((await finished).status).toBe(status);
    await vi.waitFor(() => expect([survivors(started), leftovers()]).toEqual([[], []]), PATIENCE);
  });

  onlyOnce(
    "Ctrl-C does not wait for checks that are behind, keeps the output, and says what it leaves out",
    async () => {
      const { child, finished } = stage.cli(["run", ...on, "-n", "1", scenes, "flood"]);
      await vi.waitFor(() => expect(readdirSync(stage.folder)).toContain("flooded"), { ...PATIENCE, interval: 10 });
      child.kill("SIGINT");
      const { status, stdout, stderr } = await finished;
      expect([status, stdout]).toEqual([130, "[0] started\n[0] through\n"]);
      expect(stderr).toMatch(/not checked: the ranks' latest calls/i);
    },
  );

  onlyOnce("a run in the background leaves the terminal's input to the shell", async () => {
    const run = [process.execPath, join("dist", "cli.js"), "run", ...on, "-n", "2", scenes, "late thread"];
    const line = `set -m; ${run.map((word) => `'${word}'`).join(" ")} & wait $!; echo status $?; read word; echo got $word`;
    writeFileSync(join(stage.folder, "background.sh"), line);
    const { child, finished } = stage.start(["script", "-qc", "bash background.sh", "/dev/null"]);
    child.stdin.write("typed\n");
    expect((await finished).stdout).toMatch(/status 0\s+got typed/);
  });

  test("a replay repeats the matches of wildcards, probes and MPI_Waitany", async () => {
    const order = async (slow: string, ...options: string[]) =>
      (await stage.cli(["run", ...on, ...options, "race.c"], { SLOW: slow }).finished).stdout;
    const first = await order("1", "-n", "3", "--trace", "race.mpitrace");
    expect(first).toMatch(/^\[0\] [12] [12] [12]\n$/);
    expect(await order(first[4], "--replay", "race.mpitrace")).toBe(first);
  });

  test("all three Fortran bindings are seen, with the first line of a continued call", async () => {
    const { findings, ranks } = await run(2, "bindings.F90");
    expect(ranks.map(({ stdout }) => stdout)).toEqual(["3 3\n", "3 6\n"]);
    expect(findings.map(({ rule }) => rule)).toEqual(["type-mismatch"]);
    expect(linesOf(findings[0]).sort()).toEqual(
      ["send", "caller", "receive"].map((mark) => lineOf("bindings.F90", mark)).sort(),
    );
    expect(readdirSync(stage.folder).filter((name) => /\.(mod|o)$|^a\.out$/.test(name))).toEqual([]);
  });

  onlyOnce("a Fortran program that crashes before MPI_Init has its line named", async () => {
    const { findings } = await run(1, "bindings.F90", "crash");
    expect(findings).toMatchObject([{ message: expect.stringMatching(/a segmentation fault/) }]);
    expect(linesOf(findings[0])).toEqual([lineOf("bindings.F90", "early crash")]);
  });

  onlyOnce("a pending receive into a row of a Fortran matrix is explained", async () => {
    const [{ rule, notes }] = (await run(2, "row.f90")).findings;
    expect([rule, notes?.at(-1)]).toEqual([
      "buffer-in-use",
      expect.stringMatching(/temporary copy.*from MPI_Type_vector/),
    ]);
  });

  onlyOnce("a search that polls between its tries is no deadlock, and the run says that it cannot tell", async () => {
    const { stdout, stderr } = await stage.cli(["run", ...on, "-n", "2", "--timeout", "9", scenes, "search"]).finished;
    expect(stderr).toMatch(/may or may not be a deadlock, since rank \d polls in a loop that may have another way out/);
    expect((stdout + stderr).match(/error\[.*?\]/g)).toEqual(["error[timeout]"]);
  });

  onlyOnce("a stack overflow is called one", async () => {
    const { findings } = await run(2, scenes, "full stack");
    expect(findings).toMatchObject([{ message: expect.stringMatching(/^rank 1 crashed with a stack overflow/) }]);
    expect(linesOf(findings[0])).toContain(lineOf("scenes.c", "full stack"));
  });

  test("a C++ exception names its rank and line, after another has left an error handler", async () => {
    const { findings, ranks } = await run(2, "throws.cpp");
    expect(ranks.map(({ stdout }) => stdout)).toEqual(["caught\n", "caught\n"]);
    expect(findings).toMatchObject([{ rule: "rank-failed", message: expect.stringMatching(/rank 1 .*out_of_range/) }]);
    expect(findings[0].sites[0].line).toBe(lineOf("throws.cpp", "throws"));
  });

  test("a batch job can be analysed while it hangs, and after it was killed", async () => {
    const library = join("/proc/self/cwd", `${family}.so`);
    expect(await stage.cli(["tracer", "--out", `${family}.so`, scenes]).finished).toMatchObject({ status: 0 });
    const traces = `traces-${family}`;
    const preload = ["env", `LD_PRELOAD=${library}`, `RANKSCOPE_TRACE_DIR=${traces}`];
    const { child, finished } = stage.start([...mpi.command, "-n", "2", ...preload, `./${scenes}`, "deadlock"]);
    const rules = async () => (await stage.report(["analyze", traces])).findings.map(({ rule }) => rule);
    await vi.waitFor(async () => expect(await rules()).toEqual(["deadlock"]), PATIENCE);
    child.kill();
    await finished;
    const { findings } = await stage.report(["analyze", join(traces, "rank-1.calls")]);
    expect(linesOf(findings[0])).toContain(lineOf("scenes.c", "second caller"));
  });

  onlyOnce("without buffering, a run that needs it hangs and is ended", async () => {
    const { findings } = await run(2, "--buffering", "none", scenes, "both send");
    expect(findings.map(({ rule }) => rule)).toEqual(["deadlock"]);
  });

  onlyOnce("export takes a program, and a stripped one still names its calls", async () => {
    await compile("-s", "-pthread", "scenes.c", "-o", "stripped");
    const command = [
      "export",
      ...on,
      "-n",
      "2",
      "--format",
      "jsonl",
      "--out",
      "out.jsonl",
      "stripped",
      "--",
      "changed",
    ];
    const { stderr } = await stage.cli(command).finished;
    expect(stderr).toMatch(/stripped is stripped.*Compile it with -g/);
    expect(readFileSync(join(stage.folder, "out.jsonl"), "utf8")).toMatch(/"MPI_Isend".*stripped.*buffer-conflict/s);
  });

  onlyOnce("a damaged tracer is built again, also by two runs at once", async () => {
    const library = (await stage.cli(["tracer", scenes]).finished).stdout.trim();
    appendFileSync(library, "damage");
    const reports = await Promise.all([run(2, scenes, "nothing"), run(2, scenes, "nothing")]);
    expect(reports).toMatchObject([{ status: 0 }, { status: 0 }]);
    expect(readFileSync(library, "latin1").endsWith("damage")).toBe(false);
  });

  onlyOnce("a header gives flags, and `test` finds the program", async () => {
    const folder = join(stage.folder, "parts");
    mkdirSync(folder);
    writeFileSync(join(folder, "part.c"), "int part(void) { return ANSWER; }");
    writeFileSync(join(folder, "main.expected"), "[0] 42\n");
    writeFileSync(
      join(folder, "main.c"),
      '/* @mpi ranks=1 flags="-DANSWER=42 part.c" */\n#include <mpi.h>\n#include <stdio.h>\nint part(void);\n' +
        'int main(void) { MPI_Init(0, 0); printf("%d\\n", part()); MPI_Finalize(); }',
    );
    const { stdout, status } = await stage.cli(["test", ...on, "parts"]).finished;
    expect([stdout, status]).toEqual([expect.stringMatching(/1 passed/), 0]);
  });

  describe.runIf(family === "openmpi")("mpi4py", () => {
    test("each object call is one call in the trace, and gives its usual result", async () => {
      const { findings, ranks } = await run(3, "--trace", "objects.mpitrace", "scenes.py", "objects");
      expect(findings).toEqual([]);
      expect(ranks[1].stdout).toBe("{'a': 1}\n__main__ [15, 18] 2 [0, 1] None 0 [2, 2]\n");
      await stage.cli(["export", "objects.mpitrace", "--format", "jsonl", "--out", "objects.jsonl"]).finished;
      const lines = readFileSync(join(stage.folder, "objects.jsonl"), "utf8").trim().split("\n");
      const calls = lines.map((line) => JSON.parse(line)).filter(({ kind, lane }) => kind === "enter" && lane === 1);
      expect(calls.map(({ call }) => call.slice(4)).join(" ")).toBe(
        "Init_thread Bcast Allreduce Allreduce Reduce Reduce Scan Gather Sendrecv Bcast Recv Barrier Finalize",
      );
    });

    test.each([
      ["mismatch", "collective-mismatch", ["bcast", "allreduce"], 1],
      ["serve", "deadlock", ["serve", "unserved"], 1],
      ["own root", "collective-mismatch", ["own root"], 1],
      ["next root", "collective-mismatch", ["next root"], 1],
      ["raises", "rank-failed", ["divide", "caller"], 1],
      ["exit", "rank-failed", ["exit"], 3],
    ])("%s is one %s", async (scene, rule, marks, code) => {
      const { findings, status } = await run(3, "scenes.py", scene);
      expect([findings.map((finding) => finding.rule), status]).toEqual([[rule], code]);
      expect(linesOf(findings[0])).toEqual(expect.arrayContaining(marks.map((mark) => lineOf("scenes.py", mark))));
    });

    test("the samples in all these languages pass", async () => {
      const { stdout, status } = await stage.cli(["test", ...on, join("samples", "other-languages")]).finished;
      expect([stdout, status]).toEqual([expect.stringMatching(/6 passed/), 0]);
    });

    test("an exception from inside mpi4py stands at the program's line", async () => {
      const { findings } = await run(3, "scenes.py", "too few");
      expect(findings.map(linesOf)).toEqual([[lineOf("scenes.py", "too few")]]);
    });

    test.each(["caught", "alias"])("%s is no finding", async (scene) => {
      expect(await run(3, "scenes.py", scene)).toMatchObject({ findings: [], status: 0 });
    });
  });

  onlyOnce.each([
    ["--mpiexec mpiexec.openmpi scenes-mpich", /built for MPICH, but .* belongs to Open MPI.*--mpiexec mpiexec.mpich/],
    ["--mpiexec mpiexec.mpich scenes.py", /mpi4py .* is built for Open MPI/],
    ["broken.c", /broken.c:2:\d+: .*undeclared/],
    ["broken.f90", /broken.f90:3:\d+: Symbol .x. has no IMPLICIT type/],
    ["broken.py", /broken.py:1:\d+: /],
    ["unlinked.c", /undefined reference.*--flags/s],
    ["/bin/true", /loads no shared MPI library/],
    ["--engine embedded scenes.c", /runs only TypeScript/],
    ["--fail 1@2 scenes.c", /--fail is for TypeScript programs only/],
  ])("refuses %s", async (line, message) => {
    writeFileSync(join(stage.folder, "broken.c"), "int main(void) {\n  return x;\n}");
    writeFileSync(join(stage.folder, "broken.f90"), "program p\n  implicit none\n  x = 1\nend");
    writeFileSync(join(stage.folder, "broken.py"), "print(");
    writeFileSync(join(stage.folder, "unlinked.c"), "int part(void); int main(void) { return part(); }");
    const { status, stderr } = await stage.cli(["run", ...line.split(" ")]).finished;
    expect([stderr, status]).toEqual([expect.stringMatching(message), 2]);
  });

  onlyOnce.each([
    ["no MPI", [], /found no mpiexec.*Install MPICH or Open MPI/],
    ["no compiler", ["mpiexec.mpich"], /mpicc.mpich finds no compiler to call.*apt install gcc/],
  ])("says what to install where there is %s", async (name, commands, message) => {
    const bin = join(stage.folder, name);
    mkdirSync(bin);
    for (const command of commands) symlinkSync(join("/usr/bin", command), join(bin, command));
    const { status, stderr } = await stage.cli(["run", "race.c"], { PATH: bin }).finished;
    expect([stderr, status]).toEqual([expect.stringMatching(message), 2]);
  });
});
