import * as vscode from "vscode";
import { readHeader } from "../../runtime/compiler/header";
import { languageOf } from "../../runtime/support/languages";

export function mpiexecSetting(scope: vscode.Uri): string | undefined {
  return vscode.workspace.getConfiguration("rankscope", scope).get("mpiexec", "").trim() || undefined;
}

/** The launcher that the settings choose, for a program that needs an installed MPI and whose header names none. */
export function mpiexecFor(program: vscode.Uri): string | undefined {
  const language = languageOf(program.fsPath);
  if (language === "typescript") return undefined;
  try {
    if (language && readHeader(program.fsPath)?.options.mpiexec) return undefined;
  } catch {
    // Starting the program reports a missing file or a bad header.
  }
  return mpiexecSetting(program);
}
