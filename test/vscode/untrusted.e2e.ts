import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { VsCode } from "./vscode";

const PROGRAM = `// @mpi ranks=1
import { writeFileSync } from "node:fs";
writeFileSync("it-ran", "");
`;

test("nothing runs until the workspace is trusted", async () => {
  const vscode = await VsCode.start({ askForTrust: true });
  onTestFinished(() => vscode.stop());
  const w = await vscode.open({ "main.ts": PROGRAM });
  const ran = () => existsSync(join(w.folder, "it-ran"));
  await w.openProgram("main.ts");

  const refusal = w.page.getByRole("dialog", { name: "runs nothing in an untrusted workspace" });
  for (const start of ["Debug MPI Program", "Check Every Schedule", "Run in Terminal"]) {
    await w.command(`Rankscope: ${start}`);
    await refusal.waitFor();
    await w.screenshot("untrusted");
    await w.command("Notifications: Clear All Notifications");
    await refusal.waitFor({ state: "hidden" });
  }
  expect(ran()).toBe(false);

  await w.command("Workspaces: Manage Workspace Trust");
  await w.page
    .getByRole("button", { name: /^Trust\b/ })
    .first()
    .click();
  await w.page.getByRole("button", { name: "Restricted Mode" }).first().waitFor({ state: "hidden" });
  await w.openProgram("main.ts");
  await w.codeLens("Check").click();
  await expect.poll(ran, { timeout: 60_000 }).toBe(true);
});
