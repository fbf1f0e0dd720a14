import { basename } from "node:path";
import * as vscode from "vscode";
import { plural } from "../../runtime/analysis/text";
import type { Problems } from "../findings/problems";
import { findingsText } from "../findings/text";
import { runInWorker } from "../worker/client";
import type { Outcome } from "../worker/protocol";
import { workingFolderOf } from "./detect";

function explore(program: vscode.Uri, ranks: number): Thenable<Outcome | undefined> {
  const title = `Checking ${basename(program.fsPath)}`;
  const options = { title, location: vscode.ProgressLocation.Notification, cancellable: true };
  return vscode.window.withProgress(options, async (progress, token) => {
    let result: Outcome | undefined;
    await runInWorker(
      { kind: "check", program: program.fsPath, options: { ranks } },
      {
        cwd: workingFolderOf(program),
        token,
        onNews(news) {
          if (news.kind === "result") result = news.result;
          if (news.kind !== "progress") return;
          const { schedules, errors } = news.progress;
          progress.report({ message: `${plural(schedules, "schedule")}, ${plural(errors, "error")}` });
        },
      },
    );
    return result;
  });
}

function summaryOf({ report: { findings, schedules = 0, exhaustive } }: Outcome): string {
  const found = findings.length === 0 ? "no findings" : plural(findings.length, "finding");
  const reach = exhaustive ? "Every schedule was tried." : "The search was cut short, so others may hold faults.";
  return `${found} in ${plural(schedules, "schedule")}. ${reach}`;
}

/** Tries every schedule of the program, and shows what came of it. */
export async function check(
  program: vscode.Uri,
  ranks: number,
  problems: Problems,
  log: vscode.OutputChannel,
): Promise<void> {
  const result = await explore(program, ranks);
  if (!result) return;
  const { findings, exhaustive, warnings = [] } = result.report;
  const summary = `${basename(program.fsPath)} on ${plural(ranks, "rank")}: ${summaryOf(result)}`;
  // The focus moves first: an editor that loses it drops a pending update of its CodeLenses.
  if (findings.length > 0) await vscode.commands.executeCommand("workbench.panel.markers.view.focus");
  problems.show(program, findings);
  const warningLines = warnings.map((warning) => `warning: ${warning}\n`).join("");
  log.replace(`${findingsText(findings, result.sources)}${warningLines}${summary}\n`);

  const clean = findings.length === 0 && exhaustive;
  const notify = clean ? vscode.window.showInformationMessage : vscode.window.showWarningMessage;
  const buttons = findings.length + warnings.length > 0 ? ["Show Report"] : [];
  void notify(summary, ...buttons).then((clicked) => clicked && log.show());
}
