import * as vscode from "vscode";
import { formatFinding } from "../../runtime/analysis/format-finding";
import type { Finding } from "../../runtime/analysis/report";

/** As the command line prints them, each followed by an empty line. */
export function findingsText(findings: readonly Finding[], sources: Record<string, string>): string {
  const formatPath = (file: string): string => vscode.workspace.asRelativePath(file);
  return findings.map((finding) => `${formatFinding(finding, { sources, formatPath })}\n\n`).join("");
}
