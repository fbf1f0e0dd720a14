// What a user does in VS Code and sees there. The tests share one window, which is slow to open, and run in order.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Locator } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { BCAST_THEN_SEND, GRID, RACE, SUM, SWAPPED_ROOTS } from "./programs";
import { VsCode } from "./vscode";
import type { Workbench } from "./workbench";

let vscode: VsCode;
let w: Workbench;

beforeAll(async () => {
  vscode = await VsCode.start();
  w = await vscode.open({
    "roots.ts": SWAPPED_ROOTS,
    "deadlock.ts": BCAST_THEN_SEND,
    "grid.ts": GRID,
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
const variable = (name: string | RegExp) => w.row("Debug Variables", name);
const problem = (name: string | RegExp) => w.row(/^Showing \d+ (of \d+ )?problem/, name);
/** Problems draws only the rows that fit, and keeps those of earlier tests. */
const filterProblems = (text: string) => w.page.getByRole("textbox", { name: "Filter Problems" }).fill(text);
const printed = (text: string) => w.row("Debug Console", text);
const notification = (text: string | RegExp) => w.page.getByRole("dialog", { name: text });
const labels = () => expect.poll(() => w.lineLabels(), { timeout: 60_000 });

/** The labels come before VS Code has given one of the ranks its focus. */
async function allPause(label: string) {
  await labels().toEqual([label]);
  await shows(w.page.locator(".debug-top-stack-frame-line"));
}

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
    await shows(problem(/'Intracomm' is not assignable to parameter of type 'number'/));
    expect(await w.page.getByRole("treeitem", { name: /^Error: / }).count()).toBe(2);
    await w.command("View: Focus Active Editor Group");
    await w.page.keyboard.press("Control+Space");
    await shows(w.page.locator(".suggest-widget").getByText("createCart"));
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

  test("Run uses the picked count of ranks", async () => {
    await w.openProgram("sum.ts");
    await w.codeLens("4 ranks").click();
    await w.pick("3 ranks");
    await shows(w.codeLens("3 ranks"));
    await w.codeLens("Run").click();
    await shows(printed("3 ranks add up to 3"));
  });

  test("programs run with no Node on PATH", async () => {
    await w.openProgram("which-node.ts");
    await w.page.keyboard.press("Control+F5");
    await shows(printed("node on PATH: false"));
  });
});

describe("F5 with no launch.json", () => {
  test("stops at a mismatch of roots", async () => {
    await w.openProgram("roots.ts");
    await w.page.keyboard.press("F5");
    await shows(w.page.locator(".exception-widget").getByText("collective-mismatch"));
    await w.command("Problems: Focus on Problems View");
    await filterProblems("roots.ts");
    await shows(problem(/rank 0: MPI_Bcast, root 0 at line 8/));
    await shows(problem(/rank 1: MPI_Bcast, root 1 at line 11/));
  });

  test("stops at a deadlock and shows who waits for whom", async () => {
    await w.openProgram("deadlock.ts");
    await w.page.keyboard.press("F5");
    await shows(w.page.locator(".exception-widget").getByText("deadlock"));
    await shows(rank(/Rank 0 in MPI_Bcast, waiting for rank 1/));
    await shows(rank(/Rank 1 in MPI_Recv, waiting for rank 0/));
    await w.page.keyboard.press("Control+J");
    await labels().toEqual([expect.stringMatching(/rank 0 in MPI_Bcast/), expect.stringMatching(/rank 1 in MPI_Recv/)]);
    await shows(w.webview.getByText("deadlock"));
  });

  test("steps rank 0 over an isend, which is then pending for rank 1", async () => {
    await w.openProgram("grid.ts");
    await w.toggleBreakpoint(7);
    await w.page.keyboard.press("F5");
    await allPause("ranks 0-3");
    await w.thread(0).getByText("Rank 0").click();
    await w.page.keyboard.press("F10");
    await labels().toEqual(["ranks 1-3", "rank 0"]);

    await w.thread(1).getByText("Rank 1").click();
    await w.showViews("Variables", "Call Stack");
    await variable("Scope Locals").click();
    await variable("Pending messages").click();
    await shows(variable(/tag 17.*700, 800/));
    await variable("Communicators").click();
    await shows(variable(/Cart 2x2.*rank 1 .*at \(0,1\)/));
    await w.screenshot("variables");

    await w.showViews("MPI Ranks", "MPI Messages", "MPI Communicators");
    await shows(w.row("MPI Messages", /tag 17.*700, 800/));
    await shows(w.row("MPI Communicators", /COMM_WORLD/));
  });

  test("widens steps, freezes, moves one rank and goes back", async () => {
    await w.openProgram("grid.ts");
    await w.toggleBreakpoint(5);
    await w.page.keyboard.press("F5");
    await allPause("ranks 0-3");
    await w.showViews("Call Stack", "MPI Ranks");

    await rank("Rank 3").hover();
    await rank("Rank 3").getByRole("button", { name: "Freeze" }).click();
    await w.page.getByRole("button", { name: /Step: selected rank.*1 frozen/ }).click();
    await w.pick("All ranks");
    await shows(w.page.getByRole("button", { name: /Step: all ranks/ }));
    await w.thread(0).getByText("Rank 0").click();
    await w.page.keyboard.press("F10");
    await shows(rank("Rank 2 paused at grid.ts:6"));
    await shows(rank("Rank 3 frozen at grid.ts:5"));

    await w.command("Rankscope: Steps Move the Selected Rank");
    await shows(w.page.getByRole("button", { name: /Step: selected rank/ }));
    await w.command("Rankscope: Run to Next MPI Call");
    await shows(rank("Rank 0 paused at grid.ts:7"));
    await w.thread(1).click({ button: "right" });
    await w.clickMenuItem("Continue Only This Rank");
    await shows(rank(/Rank 1 in MPI_Recv, waiting for rank 0/));

    await w.command("Rankscope: Evaluate Across Ranks…");
    await w.answer("An expression to evaluate", "grid.rank < 2");
    await w.command("Rankscope: Show Ranks Merged by Stack");
    await w.showViews("MPI Ranks", "Across Ranks", "Merged Stacks");
    await shows(w.row("Across Ranks", "ranks 2-3: false"));
    await shows(w.row("Merged Stacks", /rank 2 .*grid.ts:6/));
    await w.screenshot("across ranks");

    await w.command("Rankscope: Thaw Ranks");
    await w.page.getByRole("button", { name: "OK" }).click();
    await shows(rank("Rank 3 paused at grid.ts:5"));
    await w.page.getByRole("button", { name: "Step Back" }).click();
    await shows(rank(/Rank 0 paused at grid.ts:4/));
  });

  test("keeps 64 ranks at a breakpoint usable", async () => {
    await w.openProgram("sum.ts");
    await w.codeLens("ranks").click();
    await w.pick("64 ranks");
    await shows(w.codeLens("64 ranks"));
    await w.toggleBreakpoint(4);
    await w.page.keyboard.press("F5");
    await allPause("ranks 0-63");
    await w.page.keyboard.press("F10");
    await labels().toEqual([expect.stringMatching(/^ranks /), expect.stringMatching(/^rank \d+$/)]);
  });
});

test("Check finds a race, and its schedule is debugged", async () => {
  await w.openProgram("race.ts");
  await w.codeLens("Check").click();
  await shows(notification(/1 finding in \d+ schedules. Every schedule was tried/));
  await filterProblems("race.ts");
  await shows(problem(/rank 2 came first/));
  await w.screenshot("check");
  await w.codeLens("Debug this schedule").click();
  await shows(w.page.locator(".exception-widget").getByText("rank 2 came first"));
});

test("the Test Explorer runs, diffs and debugs", async () => {
  const item = (name: RegExp) => w.row("Test Explorer", name);
  await w.command("Testing: Focus on Test Explorer View");
  await shows(item(/race\.ts/));
  await w.command("Test: Run All Tests");
  await shows(item(/race\.ts.*\(Passed\)/));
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
  await shows(w.page.locator(".exception-widget").getByText("rank 2 came first"));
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
