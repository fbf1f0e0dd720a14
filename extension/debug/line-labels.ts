import * as vscode from "vscode";
import type { LineLabel } from "../../debug-adapter/protocol";
import { baseName } from "../../runtime/analysis/text";
import { isFileOf } from "../sites";
import type { Sessions } from "./sessions";
import type { SourceChanges } from "./source-changes";

/** Says at the ends of lines which ranks are there. VS Code's own arrows are all alike and have no names. */
export function registerLineLabels(sessions: Sessions, changes: SourceChanges): vscode.Disposable {
  const others = vscode.window.createTextEditorDecorationType({
    after: { color: new vscode.ThemeColor("rankscope.lineLabel"), fontStyle: "italic", margin: "0 0 0 2ch" },
  });
  const current = vscode.window.createTextEditorDecorationType({
    after: {
      color: new vscode.ThemeColor("editor.background"),
      backgroundColor: new vscode.ThemeColor("rankscope.lineLabel"),
      fontWeight: "bold",
      margin: "0 0 0 2ch",
    },
  });

  /** A file that has been edited has other lines. The adapter then serves the running text under the file's name. */
  function shows(document: vscode.TextDocument, { file, line }: LineLabel): boolean {
    if (line < 1 || line > document.lineCount) return false;
    if (document.uri.scheme === "debug") return baseName(document.uri.path) === baseName(file);
    return isFileOf(document, file) && !changes.files.includes(file);
  }

  function draw(): void {
    const wanted = vscode.workspace.getConfiguration("rankscope").get("lineLabels", true);
    const labels = (wanted && sessions.state?.labels) || [];
    const thread = sessions.currentThread;
    const isCurrent = ({ threadIds }: { threadIds: number[] }): boolean =>
      thread !== undefined && threadIds.includes(thread.threadId);
    // The current rank comes first, since the end of a long label is out of sight.
    const textOf = ({ parts }: LineLabel): string => {
      const mine = parts
        .filter(isCurrent)
        .map(({ threadIds, text }) =>
          threadIds.length > 1 ? `${text} (current: ${thread?.name.toLowerCase()})` : text,
        );
      return [...mine, ...parts.filter((part) => !isCurrent(part)).map(({ text }) => text)].join(" · ");
    };
    for (const editor of vscode.window.visibleTextEditors) {
      const { document } = editor;
      const decorate = (label: LineLabel): vscode.DecorationOptions => {
        const { end } = document.lineAt(label.line - 1).range;
        return {
          range: new vscode.Range(end, end),
          hoverMessage: new vscode.MarkdownString().appendText(label.text),
          // An ordinary space at the end would be dropped.
          renderOptions: { after: { contentText: `◂ ${textOf(label)}\u00a0` } },
        };
      };
      const here = labels.filter((label) => shows(document, label));
      editor.setDecorations(current, here.filter(isCurrent).map(decorate));
      editor.setDecorations(others, here.filter((label) => !isCurrent(label)).map(decorate));
    }
  }

  return vscode.Disposable.from(
    others,
    current,
    sessions.onDidChange(draw),
    changes.onDidChange(draw),
    vscode.window.onDidChangeVisibleTextEditors(draw),
    vscode.workspace.onDidChangeConfiguration(draw),
  );
}
