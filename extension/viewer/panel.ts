import type * as vscode from "vscode";

export function registerViewer(_context: vscode.ExtensionContext): void {}
