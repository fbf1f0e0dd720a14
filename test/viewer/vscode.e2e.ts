// The trace editor and the live trace in a real VS Code. The tests share one window.
import { execFile } from "node:child_process";
import { readFileSync, renameSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import type { Locator } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, test } from "vitest";
import { rankscope } from "../cli/command";
import { LOCAL_MPIS } from "../native/local-mpi";
import { BCAST_THEN_SEND } from "../vscode/programs";
import { VsCode } from "../vscode/vscode";
import type { Workbench } from "../vscode/workbench";

const ECHO = `// @mpi ranks=2
import * as MPI from "rankscope";
const world = MPI.COMM_WORLD;
const box = Int32Array.of(42);
if (world.rank === 0) {
  world.send(box, 1, 7);
  world.recv(box, 1, 8);
  console.log("back again");
} else {
  world.recv(box, 0, 7);
  world.send(box, 0, 8);
}
`;

let vscode: VsCode;
let w: Workbench;

beforeAll(async () => {
  vscode = await VsCode.start();
  w = await vscode.open({
    "echo.ts": ECHO,
    "gone.ts": ECHO,
    // The explorer can miss what appears just after the window has opened.
    "run.mpitrace": "",
    "job.traces/notes.txt": "",
    "deadlock.ts": BCAST_THEN_SEND,
    "other.mpitrace": "Not a trace, whatever its name.",
  });
});
afterAll(() => vscode?.stop());
afterEach(async ({ task }) => {
  await w.screenshot(task.name);
  await w.reset();
});

const says = (locator: Locator) =>
  expect.poll(async () => (await locator.innerText()).replace(/\s+/g, " "), { timeout: 90_000 });
const viewer = () => w.editorWebview.locator("body");
const timeline = () => w.editorWebview.getByRole("application");
const showInEditor = () => w.page.locator(".part.panel").getByRole("button", { name: "Show Trace in Editor" }).click();
const position = () => w.page.locator('[id="status.editor.selection"]');

async function inExplorer(name: string) {
  await w.command("File: Focus on Files Explorer");

  return w.row("Files Explorer", name);
}

test("a saved trace opens in its editor, leads to its source, and follows the theme and the file", async () => {
  const record = (program: string) => rankscope(["run", "--trace", "run.mpitrace", program], { cwd: w.folder });
  await record("echo.ts");
  await (await inExplorer("run.mpitrace")).dblclick();
  await says(viewer()).toMatch(/echo.ts\s*2 ranks/);
  await timeline().press("ArrowRight");
  await says(viewer()).toMatch(/MPI_Send on rank 0.*Payload \[42\]/);
  expect(await viewer().innerText()).not.toContain("Go back to here");
  await timeline().press("Enter");
  await says(position()).toContain("Ln 6");

  await record("gone.ts");
  renameSync(join(w.folder, "gone.ts"), join(w.folder, "moved.ts"));
  await says(viewer()).toMatch(/gone.ts\s*2 ranks/);
  await timeline().press("ArrowRight");
  await timeline().press("p");
  await timeline().press("Enter");
  await w.page.getByRole("tab", { name: "gone.ts" }).waitFor();
  await says(position()).toContain("Ln 10");

  const paper = () =>
    timeline()
      .locator("canvas")
      .evaluate((canvas: HTMLCanvasElement) => canvas.getContext("2d")!.getImageData(2, 2, 1, 1).data[0]);
  expect(await paper()).toBe(0x1f);
  for (const [theme, red] of [
    ["Dark High Contrast", 0],
    ["Light Modern", 255],
  ] as const) {
    await w.command("Preferences: Color Theme");
    await w.page.getByPlaceholder("Select Color Theme").fill(theme);
    await w.pick(theme);
    await expect.poll(paper, { timeout: 90_000 }).toBe(red);
    await w.screenshot(`viewer in ${theme}`);
  }
});

test("a foreign file gets a message", async () => {
  await (await inExplorer("other.mpitrace")).dblclick();
  await says(viewer()).toContain("not a Rankscope trace");
});

test("a cluster job's folder opens as one trace", async () => {
  const [{ command, env }] = LOCAL_MPIS;
  await rankscope(["build", "echo.ts", "--out", "bundle.js"], { cwd: w.folder });
  await promisify(execFile)(command[0], [...command.slice(1), "-n", "2", process.execPath, "bundle.js"], {
    cwd: w.folder,
    env: { ...process.env, ...env, RANKSCOPE_TRACE_DIR: join(w.folder, "job.traces") },
    timeout: 120_000,
  });
  expect(readFileSync(join(w.folder, "job.traces", "rank-1.mpitrace")).length).toBeGreaterThan(0);
  await (await inExplorer("job.traces")).click({ button: "right" });
  await w.clickMenuItem("Open Trace File or Folder");
  await timeline().press("ArrowRight");
  await says(viewer()).toMatch(/echo.ts\s*2 ranks.*Partner Recv on rank 1/);
});

test("the live trace follows the debugger, and takes it back", async () => {
  await w.openProgram("echo.ts");
  await w.toggleBreakpoint(8);
  await w.page.keyboard.press("F5");
  await w.webview.getByRole("application").waitFor();
  await w.command("View: Split Editor Right");
  await showInEditor();
  await w.command("View: Hide Panel");
  await says(viewer()).toMatch(/echo.ts\s*2 ranks.*live.*At the cursor/);
  await timeline().press("ArrowRight");
  await timeline().press("ArrowRight");
  await says(viewer()).toMatch(/MPI_Recv on rank 0.*Partner Send on rank 1/);
  await w.screenshot("live panel before going back");
  await w.editorWebview.getByRole("button", { name: "Go back to here" }).click();
  await says(position()).toContain("Ln 7");
  await says(viewer()).not.toContain("MPI_Recv on rank 0");
  await timeline().press("ArrowRight");
  await timeline().press("End");
  await says(viewer()).toContain("MPI_Send on rank 0");
});

test("a finding opens the panel, which outlives the session", async () => {
  await w.openProgram("deadlock.ts");
  await w.page.keyboard.press("F5");
  await w.webview.getByRole("application").waitFor();
  await w.screenshot("live panel with a deadlock");
  await w.reset();
  await w.command("Rankscope: Show Trace");
  await says(w.webview.locator("body")).toMatch(/deadlock.ts\s*2 ranks/);
  await showInEditor();
  await says(viewer()).toMatch(/deadlock.ts\s*2 ranks.*error: deadlock/);
  await w.editorWebview.getByRole("group", { name: "Wait-for graph" }).waitFor();
});
