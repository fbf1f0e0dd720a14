import { dirname } from "node:path";
import * as vscode from "vscode";
import { HeaderError, type ProgramHeader, parseHeader } from "../../runtime/compiler/header";

export const LANGUAGES = ["typescript", "javascript"];

const IMPORT = /^(?!\s*(?:\/\/|\*|import type\b)).*\b(?:from|import|require)\s*\(?\s*["']rankscope["']/m;

/** The document's `@mpi` header as it stands in the editor, or what is wrong with it. */
export function headerOf(document: vscode.TextDocument): ProgramHeader | HeaderError | null {
  if (!LANGUAGES.includes(document.languageId)) return null;
  try {
    return parseHeader(document.getText(), document.fileName);
  } catch (error) {
    if (error instanceof HeaderError) return error;
    throw error;
  }
}

/** Whether the document has an `@mpi` header or imports the library. */
export function isMpiProgram(document: vscode.TextDocument): boolean {
  if (!LANGUAGES.includes(document.languageId) || /\.d\.[cm]?ts$/.test(document.fileName)) return false;
  return headerOf(document) !== null || IMPORT.test(document.getText());
}

/** Where a program runs: in its workspace folder, as it would from a terminal there. */
export function workingFolderOf(program: vscode.Uri): string {
  return vscode.workspace.getWorkspaceFolder(program)?.uri.fsPath ?? dirname(program.fsPath);
}

/** The file that a command is for, saved along with all else: the one that was clicked, else the one being edited. */
export async function savedProgram(clicked: unknown): Promise<vscode.Uri> {
  const editors = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors];
  const open = editors.find((editor) => editor && LANGUAGES.includes(editor.document.languageId));
  const uri = clicked instanceof vscode.Uri ? clicked : open?.document.uri;
  if (!uri) throw new Error("Open an MPI program first. [New MPI Program](command:rankscope.newProgram)");
  if (uri.scheme !== "file") throw new Error("Save the program as a file first.");
  await vscode.workspace.saveAll();
  return uri;
}

/** Keeps the context keys that the manifest's menus and F5 depend on. */
export function registerContextKeys(): vscode.Disposable {
  const values = new Map<string, boolean>();
  function set(key: string, value: boolean): void {
    if (values.get(key) === value) return;
    values.set(key, value);
    void vscode.commands.executeCommand("setContext", `rankscope.${key}`, value);
  }

  function update(): void {
    const document = vscode.window.activeTextEditor?.document;
    const launch = vscode.workspace.getConfiguration("launch", document?.uri);
    set("isProgram", document !== undefined && isMpiProgram(document));
    set("hasLaunchConfigurations", launch.get<unknown[]>("configurations", []).length > 0);
  }

  update();
  return vscode.Disposable.from(
    vscode.window.onDidChangeActiveTextEditor(update),
    vscode.workspace.onDidChangeTextDocument(({ document }) => {
      if (document === vscode.window.activeTextEditor?.document) update();
    }),
    vscode.workspace.onDidChangeConfiguration(update),
  );
}
