import * as vscode from "vscode";
import { plural } from "../../runtime/analysis/text";
import { isMpiProgram, SOURCE_FILES } from "./detect";
import type { RankCounts } from "./rank-counts";

export function registerCodeLenses(counts: RankCounts): vscode.Disposable {
  const changed = new vscode.EventEmitter<void>();

  function provideCodeLenses(document: vscode.TextDocument): vscode.CodeLens[] {
    if (!vscode.workspace.getConfiguration("rankscope").get("codeLens", true) || !isMpiProgram(document)) return [];
    const lenses = [
      ["run", "Run", "Run once, traced and checked"],
      ["debug", "Debug", "Run with breakpoints, and stop at each finding"],
      ["check", "Check", "Look for faults that show only with other buffering or another order of messages"],
      ["pickRanks", plural(counts.of(document), "rank"), "Change the number of ranks"],
    ];
    return lenses.map(
      ([name, title, tooltip]) =>
        new vscode.CodeLens(new vscode.Range(0, 0, 0, 0), {
          command: `rankscope.${name}`,
          title,
          tooltip,
          arguments: [document.uri],
        }),
    );
  }

  return vscode.Disposable.from(
    changed,
    counts.onDidChange(() => changed.fire()),
    vscode.workspace.onDidChangeConfiguration((event) => event.affectsConfiguration("rankscope") && changed.fire()),
    vscode.languages.registerCodeLensProvider(SOURCE_FILES, {
      provideCodeLenses,
      onDidChangeCodeLenses: changed.event,
    }),
  );
}
