// What a user does in VS Code and sees there. The tests share one window, which is slow to open, and run in order.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Locator } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from "vitest";
import { rankscope } from "../cli/command";
import { BCAST_THEN_SEND, RACE, SUM, SWAPPED_ROOTS } from "./programs";
import { VsCode } from "./vscode";
import type { Workbench } from "./workbench";

let vscode: VsCode;
let w: Workbench;

beforeAll(async () => {
  vscode = await VsCode.start();
  w = await vscode.open({
    "roots.ts": SWAPPED_ROOTS,
    "deadlock.ts": BCAST_THEN_SEND,
    "bounded.ts": RACE.replace("ranks=3 mode=check expect=rank-failed", "ranks=2 mode=check max-schedules=1").replace(
      "  world.recv(new Int32Array(1), MPI.ANY_SOURCE);\n",
      "",
    ),
    "race.ts": RACE,
    "sum.ts": SUM,
    "which-node.ts": `import "rankscope";
      import { spawnSync } from "node:child_process";
      console.log("node on PATH:", spawnSync("node", ["-v"]).error === undefined);`,
    "ask.ts": `import { COMM_WORLD } from "rankscope";
      if (COMM_WORLD.rank > 0) process.exit();
      import { createInterface } from "node:readline/promises";
      const terminal = createInterface({ input: process.stdin });
      console.log("Your name?");
      console.log("Hello,", await terminal.question(""));
      terminal.close();`,
    ".vscode/settings.json": JSON.stringify({ "rankscope.mpiexec": "mpiexec.mpich -hosts 127.0.0.1 -launcher fork" }),
    "checked/total.ts": `// @mpi ranks=3,2\n${SUM}`,
    "checked/total.expected": "[0] 3 ranks add up to 4\n",
  });
});
afterAll(() => vscode?.stop());

afterEach(async ({ task }) => {
  await w.screenshot(task.name);
  await w.reset();
});

const shows = (locator: Locator) => locator.first().waitFor();
const rank = (name: string | RegExp) => w.row("MPI Ranks", name);
const printed = (text: string) => w.row("Debug Console", text);

describe("in a bare folder", () => {
  test("a new program has completions and no squiggles", async () => {
    await w.command("Rankscope: New MPI Program…");
    await w.answer("The name of the new MPI program", "sum.ts");
    await shows(w.page.getByText("That file exists already."));
    await w.answer("That file exists already.", "fresh");
    await shows(w.codeLens("4 ranks"));
    expect(readFileSync(join(w.folder, "sum.ts"), "utf8")).toBe(SUM);

    // One planted error tells "no errors" from "not checked yet".
    await w.page.keyboard.press("Control+End");
    await w.page.keyboard.insertText("process.argv.at(world);\nworld.createCa");
    await w.command("Problems: Focus on Problems View");
    await shows(w.problem(/'Intracomm' is not assignable to parameter of type 'number'/));
    expect(await w.page.getByRole("treeitem", { name: /^Error: / }).count()).toBe(2);
    // The list closes, or never opens, if the focus is still on its way to the editor.
    await vi.waitFor(
      async () => {
        await w.command("View: Focus Active Editor Group");
        await w.page.keyboard.press("Control+Space");
        await w.page.locator(".suggest-widget").getByText("createCart").first().waitFor({ timeout: 10_000 });
      },
      { timeout: 60_000 },
    );
    await w.screenshot("completions");
    await w.command("File: Revert File");
  });

  test("a sample is copied and runs", async () => {
    await w.command("Rankscope: Open Sample…");
    await shows(w.page.getByRole("option", { name: /hello/ }));
    await w.screenshot("samples");
    await w.pick(/^hello/);
    await w.codeLens("Run").click();
    await shows(printed("Hello from rank 3 of 4"));
  });

  test("Run uses the typed count of ranks", async () => {
    await w.openProgram("sum.ts");
    await w.codeLens("4 ranks").click();
    await shows(w.page.getByRole("option", { name: "64 ranks" }));
    await w.page.keyboard.type("6\n");
    await shows(w.codeLens("6 ranks"));
    await w.codeLens("Run").click();
    await shows(printed("6 ranks add up to 15"));
    await w.page.locator(".debug-toolbar").waitFor({ state: "hidden" });

    await w.saveTrace("sum.mpitrace");
    const { stdout } = await rankscope(["analyze", "--json", "sum.mpitrace"], { cwd: w.folder });
    expect(JSON.parse(stdout)).toMatchObject({ ok: true, complete: true, ranks: { length: 6 } });
  });

  test("programs run with no Node on PATH", async () => {
    await w.openProgram("which-node.ts");
    await w.page.keyboard.press("Control+F5");
    await shows(printed("node on PATH: false"));
  });
});

test("Check finds a race, and its schedule is debugged", async () => {
  await w.openProgram("race.ts");
  await w.codeLens("Check").click();
  await shows(w.notification(/1 finding in \d+ schedules. The search was exhaustive/));
  await w.showProblems("race.ts");
  await shows(w.problem(/rank 2 came first/));
  await w.screenshot("check");
  await w.codeLens("Debug this schedule").click();
  await shows(w.exception("rank 2 came first"));
});

test("Check says when it has not tried everything", async () => {
  await w.openProgram("bounded.ts");
  await w.codeLens("Check").click();
  await shows(w.notification(/no findings in 1 schedule. The search was not exhaustive. Not tried: /));
});

test("the Test Explorer runs, diffs and debugs", async () => {
  const item = (name: RegExp) => w.row("Test Explorer", name);
  await w.command("Testing: Focus on Test Explorer View");
  await shows(item(/race\.ts/));
  await w.command("Test: Run All Tests");
  await shows(item(/race\.ts.*\(Passed\)/));
  await shows(w.page.getByRole("treeitem", { name: "(Passed)" }).filter({ hasText: /bounded\.ts\s*not exhaustive/ }));
  await shows(item(/deadlock\.ts.*\(Failed\)/));
  await shows(item(/checked.*\(Failed\)/));
  await w.screenshot("tests");
  await w.openProgram("total.ts");
  await w.command("Test: Peek Output");
  const diff = w.page.locator(".monaco-diff-editor:visible");
  await shows(diff.locator(".original").getByText(/add\sup\sto\s4/));
  await shows(diff.locator(".modified").getByText(/add\sup\sto\s3/));
  await w.screenshot("test diff");

  await item(/race\.ts/).hover();
  await item(/race\.ts/)
    .getByRole("button", { name: "Debug Test" })
    .click();
  await shows(w.exception("rank 2 came first"));
});

test("a run on the installed MPI opens its trace", async () => {
  await w.openProgram("roots.ts");
  await w.command("Rankscope: Run on Installed MPI");
  await shows(w.page.getByRole("tab", { name: "roots.mpitrace" }));
  await shows(w.webview.getByText("collective-mismatch"));
  await w.screenshot("installed MPI");
  await w.page.getByRole("button", { name: "Debug Saved Trace" }).click();
  await shows(rank("Rank 1 paused at roots.ts:11"));
});

test("the walkthrough opens", async () => {
  await w.command("Welcome: Open Walkthrough...");
  await w.pick("Get Started with Rankscope");
  await shows(w.page.getByRole("button", { name: "New MPI Program" }));
  await shows(w.webview.getByText("One file, many ranks"));
});

test("Run in Terminal reads what is typed", async () => {
  await w.openProgram("ask.ts");
  await w.command("Rankscope: Run in Terminal");
  const terminal = w.page.locator(".terminal.xterm.focus");
  await shows(terminal.getByText("Your name?"));
  await w.page.keyboard.type("Ada\n");
  await shows(terminal.getByText("Hello, Ada"));
});

test("a mistyped header is underlined", async () => {
  await w.openProgram("which-node.ts");
  await w.page.keyboard.insertText("// @mpi rank=2\n");
  await shows(w.page.locator(".squiggly-error"));
  await w.page.keyboard.press("Alt+F8");
  await shows(w.page.locator(".marker-widget").getByText('did you mean "ranks"?'));
});
