// F5 with no launch.json. The tests share one window, which is slow to open, and run in order.
import type { Locator } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { rankscope } from "../cli/command";
import { LOCAL_MPIS } from "../native/local-mpi";
import * as programs from "./programs";
import { VsCode } from "./vscode";
import type { Workbench } from "./workbench";

let vscode: VsCode;
let w: Workbench;

beforeAll(async () => {
  vscode = await VsCode.start();
  w = await vscode.open({
    "deadlock.ts": programs.BCAST_THEN_SEND,
    "grid.ts": programs.GRID,
    "halo.ts": programs.HALO,
    "send-first.ts": programs.SEND_FIRST,
    "sum.ts": `// @mpi ranks=64\n${programs.SUM}`,
    "no-such-rank.ts": programs.SEND_FIRST.replace("1 - world.rank", "world.rank + 1"),
    "share.ts": programs.SHARE,
    "main.ts": programs.USES_SHARE,
    "exchange.c": programs.GRID_IN_C,
    "plain.c": "// #include <mpi.h>\nint main(void) { return 0; }\n",
    "roots.f90": programs.SWAPPED_ROOTS_IN_FORTRAN,
    ".vscode/settings.json": JSON.stringify({ "rankscope.mpiexec": LOCAL_MPIS[0].command.join(" ") }),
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
const labels = () => expect.poll(() => w.lineLabels(), { timeout: 120_000 });

/** Starts the program, and waits until all its ranks stand on the line and rank 0 has the focus. */
async function debugTo(program: string, line: number, ranks = 4) {
  await w.openProgram(program);
  await w.toggleBreakpoint(line);
  await w.page.keyboard.press("F5");
  await labels().toEqual([`ranks 0-${ranks - 1} (current: rank 0)`]);
  await shows(w.page.locator(".debug-top-stack-frame-line"));
}

/** Rank 0 stands at its isend on a 2x2 grid. */
async function stepOverIsendAndLookAtRank1() {
  await w.page.keyboard.press("F10");
  await labels().toEqual(["ranks 1-3", "rank 0"]);
  await rank("Ranks 1-3").getByText("Ranks 1-3").click();
  await labels().toEqual(["ranks 1-3 (current: rank 1)", "rank 0"]);
  await shows(w.statusItem("Rank 1 of 4"));
  await shows(variable(/^dest, value 0/));

  await w.showViews("sidebar", "Variables");
  await variable("Scope Locals").click();
  await variable("Pending messages").click();
  await shows(variable(/tag 17.*700, 800/));
  await variable("Communicators").click();
  await shows(variable(/Cart 2x2.*rank 1 .*at \(0,1\)/));
  await w.showPanelTab("MPI State");
  await shows(w.row("MPI Messages", /tag 17.*700, 800/));
  await shows(w.row("MPI Communicators", /COMM_WORLD/));
}

describe("in TypeScript", () => {
  test("a deadlock shows who waits for whom", async () => {
    await w.openProgram("deadlock.ts");
    await w.page.keyboard.press("F5");
    await shows(w.exception("deadlock"));
    await shows(variable(/^steps/));
    await shows(rank(/Rank 0 in MPI_Bcast, waiting for rank 1, current/));
    await shows(rank(/Rank 1 in MPI_Recv, waiting for rank 0/));
    await shows(w.webview.getByRole("application"));
    await w.page.keyboard.press("Control+J");
    await labels().toEqual([expect.stringMatching(/rank 0 in MPI_Bcast/), expect.stringMatching(/rank 1 in MPI_Recv/)]);
  });

  test("an argument error stops with its finding", async () => {
    await w.openProgram("no-such-rank.ts");
    await w.page.keyboard.press("F5");
    await shows(w.exception("invalid-argument"));
    await shows(w.statusItem("Rank 1 of 2"));
    await shows(variable(/^other, value 2/));
    await labels().toEqual(["rank 1 · rank 0 in MPI_Send, waiting for rank 1"]);
  });

  test("a trace is saved while the ranks stand, and F5 on it debugs the program again", async () => {
    await debugTo("grid.ts", 9);
    await w.saveTrace("grid.mpitrace");
    const { stdout } = await rankscope(["analyze", "--json", "grid.mpitrace"], { cwd: w.folder });
    expect(JSON.parse(stdout)).toMatchObject({ complete: false, ranks: { length: 4 } });
    await w.page.keyboard.press("Shift+F5");
    await w.page.locator(".debug-toolbar").waitFor({ state: "hidden" });
    await w.openFile("grid.mpitrace");
    await w.editorWebview.getByRole("application").click();
    await w.screenshot("a trace saved in a session");
    await w.page.keyboard.press("F5");
    await shows(rank("Ranks 0-3 paused at grid.ts:9"));
  });

  test("going back keeps the later run in the timeline", async () => {
    await debugTo("grid.ts", 11);
    // The page shows the previous session for a moment.
    await shows(w.webview.getByRole("banner").getByText(/20 calls.*live/));
    const timeline = w.webview.getByRole("application");
    await timeline.press("ArrowRight");
    await timeline.press("ArrowRight");
    await w.webview.getByRole("button", { name: "Go back to here" }).click();
    await shows(rank(/Ranks? 0\b.* paused at grid.ts:4/));
    const { width } = (await timeline.boundingBox())!;
    const tooltip = w.webview.getByRole("tooltip", { includeHidden: true });
    let x = 0;
    const nextTooltip = async () => {
      x = (x + 23) % width;
      await timeline.hover({ position: { x, y: 30 } });
      return tooltip.textContent();
    };
    await expect.poll(nextTooltip, { timeout: 60_000, interval: 0 }).toContain("From the run before you went back");
  });

  test("a finding in a helper shows its callers, and F5 there starts the program again", async () => {
    await w.openProgram("main.ts");
    await w.page.keyboard.press("F5");
    await shows(w.exception("collective-mismatch"));
    await w.showProblems("share.ts");
    await shows(w.problem(/rank 0: MPI_Bcast, root 0 at line 4/));
    await shows(w.problem(/rank 1: called from here at line 6 .*main.ts/));
    await w.reset();
    await w.openProgram("share.ts");
    await w.page.keyboard.press("F5");
    await shows(w.exception("collective-mismatch"));
  });

  test("a hang says that buffering is off, and the status bar switches it", async () => {
    await w.openProgram("send-first.ts");
    await w.page.keyboard.press("F5");
    await shows(w.exception(/turned buffering off/));
    await w.statusItem("Buffering off").click();
    await w.pick("Buffering on");
    await shows(w.statusItem("Buffering on"));
    await shows(w.exception("unsafe-buffering"));
  });

  test("an isend of rank 0 is pending for rank 1", async () => {
    await debugTo("grid.ts", 7);
    await stepOverIsendAndLookAtRank1();
  });

  test("steps widen, and ranks freeze, move alone and go back", async () => {
    await debugTo("grid.ts", 5);
    await w.showViews("sidebar", "Variables", "Call Stack");
    await rank("Ranks 0-3").locator(".monaco-tl-twistie").click();
    await rank("Rank 3").hover();
    await rank("Rank 3").getByRole("button", { name: "Freeze" }).click();
    await w.statusItem(/Step: selected rank.*1 frozen/).click();
    await w.pick("All ranks");
    await shows(w.statusItem("Step: all ranks"));
    await w.page.keyboard.press("F10");
    await shows(rank("Ranks 0-2 paused at grid.ts:6"));
    await shows(rank("Rank 3 frozen at grid.ts:5"));

    await w.command("Rankscope: Steps Move the Selected Rank");
    await shows(w.statusItem("Step: selected rank"));
    await w.command("Rankscope: Run to Next MPI Call");
    await shows(rank("Rank 0 paused at grid.ts:7"));
    await w.thread(1).click({ button: "right" });
    await w.clickMenuItem("Continue Only This Rank");
    await shows(rank(/Rank 1 in MPI_Recv, waiting for rank 0/));

    await w.command("Rankscope: Evaluate Across Ranks…");
    await w.answer("An expression to evaluate", "grid.rank < 2");
    await shows(w.row("Across Ranks", "ranks 2-3: false"));
    await w.command("Rankscope: Show Ranks Merged by Stack");
    await shows(w.row("Merged Stacks", /rank 2 .*grid.ts:6/));
    await w.screenshot("across ranks");

    await w.showPanelTab("MPI");
    await w.command("Rankscope: Thaw Ranks");
    await w.page.getByRole("button", { name: "OK" }).click();
    await shows(rank("Rank 3 paused at grid.ts:5"));
    await rank("Rank 0").getByText("Rank 0").click();
    await shows(w.statusItem("Rank 0 of 4"));
    await w.page.getByRole("button", { name: "Step Back" }).click();
    await shows(rank(/Rank 0 paused at grid.ts:4/));
  });

  test("the array view lays ranks out by their coordinates", async () => {
    await debugTo("halo.ts", 7);
    await variable(/^block/).click({ button: "right" });
    await w.clickMenuItem("View Array");
    const tile = (number: number) => w.editorWebview.getByRole("figure", { name: `Rank ${number}` });
    const firstRow = (number: number) =>
      expect.poll(() => tile(number).getByRole("row").nth(1).getByRole("cell").allInnerTexts(), { timeout: 60_000 });
    await firstRow(1).toEqual(["13", "13", "13"]);
    const [first, right, below] = await Promise.all([0, 1, 2].map((number) => tile(number).boundingBox()));
    expect([right!.x > first!.x, right!.y, below!.x, below!.y > first!.y]).toEqual([true, first!.y, first!.x, true]);

    await w.editorWebview.getByRole("textbox", { name: "Row length" }).fill("grid.rank + 3");
    await w.page.keyboard.press("Enter");
    await firstRow(1).toEqual(["13", "13", "13", "11"]);
    await w.editorWebview.getByRole("button", { name: "Heat map" }).click();
    await shows(tile(0).getByRole("img", { name: "3 rows and 3 columns" }));
  });

  test("an edit offers a restart, which runs the new text", async () => {
    await debugTo("halo.ts", 7);
    await w.goToLine(2);
    await w.page.keyboard.insertText("\n");
    await shows(w.statusItem("Source changed"));
    await labels().toEqual([]);
    await w.notification("The source has changed").getByRole("button", { name: "Restart" }).click();
    await shows(rank("Ranks 0-3 paused at halo.ts:8"));
    await w.statusItem("Source changed").waitFor({ state: "hidden" });
  });

  test("64 ranks take one row, and a typed number selects one", async () => {
    await debugTo("sum.ts", 5, 64);
    await shows(rank("Ranks 0-63 paused at sum.ts:5"));
    await w.statusItem("Rank 0 of 64").click();
    await shows(w.page.getByRole("option", { name: "Rank 1" }));
    await w.page.keyboard.type("6\n");
    await shows(w.statusItem("Rank 6 of 64"));
    await w.page.keyboard.press("F10");
    await labels().toEqual(["ranks 0-5, 7-63", "rank 6"]);
  });
});

describe("in other languages", () => {
  test("Fortran stops at a mismatch of roots", async () => {
    await w.openProgram("roots.f90");
    await w.page.keyboard.press("F5");
    // The first start also compiles the tracer.
    await w.exception("collective-mismatch").waitFor({ timeout: 150_000 });
    await shows(variable(/^rank, value 0/));
    await w.showProblems("roots.f90");
    await shows(w.problem(/rank 0: MPI_Bcast, root 0 at line 9/));
    await shows(w.problem(/rank 1: MPI_Bcast, root 1 at line 12/));
  });

  test("an MPI_Isend of rank 0 in C is pending for rank 1", async () => {
    await debugTo("exchange.c", 14);
    await stepOverIsendAndLookAtRank1();
    await w.command("Rankscope: View Array…");
    await w.answer("The array to view", "outgoing");
    const cells = w.editorWebview.getByRole("figure", { name: "Rank 3" }).getByRole("row").nth(1).getByRole("cell");
    await expect.poll(() => cells.allInnerTexts(), { timeout: 60_000 }).toEqual(["703", "803"]);
  });

  test("a saved trace of C is stepped from call to call", async () => {
    const launcher = LOCAL_MPIS[0].command.join(" ");
    await rankscope(["run", "--mpiexec", launcher, "--trace", "exchange.mpitrace", "exchange.c"], { cwd: w.folder });
    await w.openFile("exchange.mpitrace");
    await w.page.getByRole("button", { name: "Debug Saved Trace" }).click();
    await shows(rank("Ranks 0-3 paused at exchange.c:8"));
    await w.page.keyboard.press("F10");
    await shows(rank(/Ranks? 0\b.* at exchange.c:9/));
  });

  test("a C file gets its lenses once it uses MPI", async () => {
    await w.openFile("plain.c");
    // Toggle Comment does nothing until VS Code has loaded the language.
    await w.goToLine(1);
    for (const _ of "// ") await w.page.keyboard.press("Delete");
    await shows(w.codeLens("Debug"));
    await w.page.keyboard.press("Control+Z");
    await w.codeLens("Debug").waitFor({ state: "hidden" });
  });
});
