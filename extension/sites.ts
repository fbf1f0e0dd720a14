import * as vscode from "vscode";
import type { Place } from "../runtime/trace/events";

export function locationOf(site: Place): vscode.Location {
  const position = new vscode.Position(Math.max(site.line - 1, 0), Math.max(site.column - 1, 0));
  return new vscode.Location(vscode.Uri.file(site.file), position);
}

export function openSiteCommand(site: Place): vscode.Command {
  const { uri, range } = locationOf(site);
  return { title: "Go to Source", command: "vscode.open", arguments: [uri, { selection: range, preserveFocus: true }] };
}

/** Whether a path from the runtime names this document. VS Code spells a drive letter its own way. */
export function isFileOf(document: vscode.TextDocument, path: string): boolean {
  return vscode.Uri.file(path).toString() === document.uri.toString();
}
