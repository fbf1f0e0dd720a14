import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { VsCode } from "./vscode";
import type { Workbench } from "./workbench";

const PROGRAM = `// @mpi ranks=1
import { writeFileSync } from "node:fs";
writeFileSync("it-ran", "");
console.log("argument:", process.argv[2]);
`;

let vscode: VsCode;
let w: Workbench;

beforeAll(async () => {
  vscode = await VsCode.start({ askForTrust: true });
  const configurations = [{ type: "rankscope", request: "launch", name: "Mine", program: "main.ts", args: ["given"] }];
  w = await vscode.open({ "main.ts": PROGRAM, ".vscode/launch.json": JSON.stringify({ configurations }) });
});
afterAll(() => vscode?.stop());

const ran = () => existsSync(join(w.folder, "it-ran"));

test("nothing runs in an untrusted workspace", async () => {
  await w.openProgram("main.ts");

  const refusal = w.page.getByRole("dialog", { name: "runs nothing in an untrusted workspace" });
  for (const start of ["Debug MPI Program", "Check MPI Program", "Run in Terminal"]) {
    await w.command(`Rankscope: ${start}`);
    await refusal.waitFor();
    await w.screenshot("untrusted");
    await w.command("Notifications: Clear All Notifications");
    await refusal.waitFor({ state: "hidden" });
  }
  expect(ran()).toBe(false);
});

test("F5 starts the folder's launch configuration once the user trusts it", async () => {
  await w.command("Workspaces: Manage Workspace Trust");
  await w.page
    .getByRole("button", { name: /^Trust\b/ })
    .first()
    .click();
  await w.page.getByText("You trust this folder").first().waitFor();
  await w.openProgram("main.ts");
  await w.page.keyboard.press("F5");
  await w.row("Debug Console", "argument: given").waitFor();
  expect(ran()).toBe(true);
});
