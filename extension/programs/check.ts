import { basename } from "node:path";
import * as vscode from "vscode";
import { formatSite, plural } from "../../runtime/analysis/text";
import type { CompileProblem } from "../../runtime/compiler/compile-error";
import { coverageOf } from "../findings/coverage";
import type { Problems } from "../findings/problems";
import { findingsText } from "../findings/text";
import { runInWorker } from "../worker/client";
import type { Outcome } from "../worker/protocol";
import { workingFolderOf } from "./detect";
import { mpiexecSetting } from "./mpiexec";

const SHOW_PROBLEMS = "workbench.panel.markers.view.focus";

function reportCompileError(program: vscode.Uri, errors: readonly CompileProblem[], problems: Problems): void {
  const [{ message, place }] = errors;
  const where = place ? `${formatSite(place)}: ` : "";
  problems.showCompileError(program, errors);
  void vscode.window.showErrorMessage(`Cannot compile. ${where}${message}`);
}

/** Resolves to undefined if the program does not compile, or the user cancels before the first schedule. */
function explore(program: vscode.Uri, ranks: number, problems: Problems): Thenable<Outcome | undefined> {
  const title = `Checking ${basename(program.fsPath)}`;
  const options = { title, location: vscode.ProgressLocation.Notification, cancellable: true };
  return vscode.window.withProgress(options, async (progress, token) => {
    let result: Outcome | undefined;
    let schedules = 0;
    const [crash] = await runInWorker(
      { kind: "check", program: program.fsPath, options: { ranks }, mpiexec: mpiexecSetting(program) },
      {
        cwd: workingFolderOf(program),
        token,
        onEvent(event) {
          if (event.kind === "result") result = event.result;
          if (event.kind === "compileError") reportCompileError(program, event.problems, problems);
          if (event.kind !== "progress") return;
          schedules = event.progress.schedules;
          progress.report({ message: `${plural(schedules, "schedule")}, ${plural(event.progress.errors, "error")}` });
        },
      },
    );
    if (!crash) return result;
    const search = { schedules: schedules + 1, exhaustive: false, bounds: ["the schedules after this failure"] };
    return { report: { ok: false, ranks: [], findings: [crash.finding], ...search }, sources: {} };
  });
}

/** Searches the program's schedules, and shows the findings and how far the search went. */
export async function check(
  program: vscode.Uri,
  ranks: number,
  problems: Problems,
  log: vscode.OutputChannel,
): Promise<void> {
  const result = await explore(program, ranks, problems);
  if (!result) return;
  const { findings, schedules = 0, warnings = [] } = result.report;
  const { verdict, gaps, notes, isWhole } = coverageOf(result.report);
  const found = findings.length === 0 ? "no findings" : plural(findings.length, "finding");
  const summary = `${basename(program.fsPath)} on ${plural(ranks, "rank")}: ${found} in ${plural(schedules, "schedule")}. ${verdict}`;
  // The focus moves first: an editor that loses it drops a pending update of its CodeLenses.
  if (findings.length > 0) await vscode.commands.executeCommand(SHOW_PROBLEMS);
  problems.show(program, findings);
  const lines = [
    ...warnings.map((warning) => `warning: ${warning}`),
    summary,
    ...gaps,
    ...notes,
    ...(result.advice ? [result.advice] : []),
  ];
  log.replace(`${findingsText(findings, result.sources)}${lines.join("\n")}\n`);

  const isClean = findings.length === 0 && isWhole;
  const notify = isClean ? vscode.window.showInformationMessage : vscode.window.showWarningMessage;
  const buttons = isClean && warnings.length + notes.length === 0 ? [] : ["Show Report"];
  const more = gaps.length > 1 ? [`The report has ${gaps.length - 1} more.`] : [];
  void notify([summary, ...gaps.slice(0, 1), ...more].join(" "), ...buttons).then((clicked) => clicked && log.show());
}
