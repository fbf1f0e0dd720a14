import * as vscode from "vscode";
import { isFileOf } from "../sites";
import type { Sessions } from "./sessions";

/** Says at the ends of lines which ranks are there. VS Code's own arrows are all alike and have no names. */
export function registerLineLabels(sessions: Sessions): vscode.Disposable {
  const decoration = vscode.window.createTextEditorDecorationType({
    after: { color: new vscode.ThemeColor("rankscope.lineLabel"), fontStyle: "italic", margin: "0 0 0 2ch" },
  });

  function draw(): void {
    const wanted = vscode.workspace.getConfiguration("rankscope").get("lineLabels", true);
    const labels = (wanted && sessions.state?.labels) || [];
    for (const editor of vscode.window.visibleTextEditors) {
      const { document } = editor;
      const options = labels
        .filter(({ file, line }) => line >= 1 && line <= document.lineCount && isFileOf(document, file))
        .map(({ line, text }) => {
          const { end } = document.lineAt(line - 1).range;
          return {
            range: new vscode.Range(end, end),
            hoverMessage: new vscode.MarkdownString().appendText(text),
            renderOptions: { after: { contentText: `◂ ${text}` } },
          };
        });
      editor.setDecorations(decoration, options);
    }
  }

  return vscode.Disposable.from(
    decoration,
    sessions.onDidChange(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
    vscode.workspace.onDidChangeConfiguration(draw),
  );
}
