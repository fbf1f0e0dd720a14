import { isAbsolute } from "node:path";
import * as vscode from "vscode";
import type { Site } from "../../runtime/trace/events";
import { locationOf } from "../sites";

export const RECORDED_SCHEME = "rankscope-recorded";

/** Shows a traced line: in the user's file while that still has the line, and else in the trace's copy of it. */
export class SourceOpener implements vscode.TextDocumentContentProvider {
  private readonly copies: string[] = [];

  register(): vscode.Disposable {
    return vscode.workspace.registerTextDocumentContentProvider(RECORDED_SCHEME, this);
  }

  provideTextDocumentContent(uri: vscode.Uri): string {
    return this.copies[Number(uri.query)] ?? "";
  }

  async open(site: Site, recorded: string | undefined, viewerColumn: vscode.ViewColumn | undefined): Promise<void> {
    const document = (await currentFile(site, recorded)) ?? (await this.recordedCopy(site, recorded));
    if (!document) {
      void vscode.window.showWarningMessage("The source file is neither on this machine nor in the trace.");
      return;
    }
    const shown = vscode.window.visibleTextEditors.find((editor) => editor.document === document);
    const otherColumn = viewerColumn === vscode.ViewColumn.One ? vscode.ViewColumn.Beside : vscode.ViewColumn.One;
    await vscode.window.showTextDocument(document, {
      viewColumn: shown?.viewColumn ?? otherColumn,
      selection: locationOf(site).range,
    });
  }

  private async recordedCopy(site: Site, text: string | undefined): Promise<vscode.TextDocument | undefined> {
    if (text === undefined) return undefined;
    if (!this.copies.includes(text)) this.copies.push(text);
    const path = `/as traced/${site.file.split(/[\\/]/).at(-1)}`;
    const query = String(this.copies.indexOf(text));
    return vscode.workspace.openTextDocument(vscode.Uri.from({ scheme: RECORDED_SCHEME, path, query }));
  }
}

async function currentFile(site: Site, recorded: string | undefined): Promise<vscode.TextDocument | undefined> {
  // A trace from elsewhere must not make us open a network share.
  if (!isAbsolute(site.file) || /^[\\/]{2}/.test(site.file)) return undefined;
  try {
    const document = await vscode.workspace.openTextDocument(vscode.Uri.file(site.file));
    const tracedLine = recorded?.split(/\r?\n/)[site.line - 1];
    return recorded === undefined || document.lineAt(site.line - 1).text === tracedLine ? document : undefined;
  } catch {
    // The file is gone, or has grown shorter.
    return undefined;
  }
}
