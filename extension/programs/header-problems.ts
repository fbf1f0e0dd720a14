import * as vscode from "vscode";
import { HeaderError } from "../../runtime/compiler/header";
import { headerOf } from "./detect";

/** Underlines a mistyped `@mpi` header as it is written. */
export function registerHeaderProblems(): vscode.Disposable {
  const collection = vscode.languages.createDiagnosticCollection("rankscope-headers");

  function update(document: vscode.TextDocument): void {
    const header = headerOf(document);
    if (header instanceof HeaderError && document.uri.scheme === "file") {
      const { range } = document.lineAt(header.line - 1);
      const message = `in the @mpi header, ${header.problem}`;
      collection.set(document.uri, [
        { range, message, severity: vscode.DiagnosticSeverity.Error, source: "rankscope" },
      ]);
    } else if (collection.has(document.uri)) {
      collection.delete(document.uri);
    }
  }

  vscode.workspace.textDocuments.forEach(update);
  return vscode.Disposable.from(
    collection,
    vscode.workspace.onDidOpenTextDocument(update),
    vscode.workspace.onDidChangeTextDocument(({ document }) => update(document)),
    vscode.workspace.onDidCloseTextDocument(({ uri }) => collection.delete(uri)),
  );
}
