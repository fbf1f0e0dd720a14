import { resolve } from "node:path";
import * as vscode from "vscode";
import type { Finding } from "../../runtime/analysis/report";
import { DEBUG_TYPE } from "../debug/sessions";
import { LANGUAGES } from "../programs/detect";
import { isFileOf, locationOf } from "../sites";
import { partiesOf } from "./text";

interface Problem {
  program: vscode.Uri;
  finding: Finding;
  location: vscode.Location;
}

/** From the call to the end of its line, less a comment there. */
function widened({ uri, range: { start } }: vscode.Location): vscode.Range {
  const document = vscode.workspace.textDocuments.find((open) => isFileOf(open, uri.fsPath));
  if (!document || start.line >= document.lineCount) return new vscode.Range(start, start.translate(0, 1000));
  const code = document.lineAt(start.line).text.replace(/\s+\/\/.*$/, "");
  return new vscode.Range(start, start.with({ character: Math.max(code.length, start.character) }));
}

function diagnosticOf({ finding, location }: Problem): vscode.Diagnostic {
  const { message, notes, help, severity, rule } = finding;
  return {
    range: widened(location),
    message: [message, ...notes, ...(help ? [`help: ${help}`] : [])].join("\n"),
    severity: severity === "error" ? vscode.DiagnosticSeverity.Error : vscode.DiagnosticSeverity.Warning,
    source: "rankscope",
    code: rule,
    relatedInformation: partiesOf(finding).map(({ site, text }) => ({ location: locationOf(site), message: text })),
  };
}

function replayCommand({ program, finding }: Problem): vscode.Command {
  return {
    title: `Debug this schedule (${finding.rule})`,
    tooltip: "Repeat, in the debugger, the run that showed this finding",
    command: "rankscope.debugFinding",
    arguments: [program, finding.replay],
  };
}

/** The findings of each program's latest run, in the Problems view. They go when one of their files is saved anew. */
export class Problems implements vscode.Disposable {
  private problems: Problem[] = [];
  private readonly collection = vscode.languages.createDiagnosticCollection("rankscope");
  private readonly changed = new vscode.EventEmitter<void>();

  private readonly subscriptions = vscode.Disposable.from(
    this.collection,
    this.changed,
    vscode.debug.onDidStartDebugSession((session) => this.showForSession(session, [])),
    vscode.debug.onDidReceiveDebugSessionCustomEvent(({ session, event, body }) => {
      if (event === "rankscope/findings") this.showForSession(session, body.findings);
    }),
    vscode.workspace.onDidSaveTextDocument((document) => {
      const isStale = ({ program, finding }: Problem): boolean =>
        [program.fsPath, ...finding.sites.map(({ file }) => file)].some((file) => isFileOf(document, file));
      if (this.problems.some(isStale)) this.publish(this.problems.filter((problem) => !isStale(problem)));
    }),
    vscode.languages.registerCodeLensProvider(LANGUAGES, {
      onDidChangeCodeLenses: this.changed.event,
      provideCodeLenses: (document) =>
        this.replayableIn(document).map((one) => new vscode.CodeLens(one.location.range, replayCommand(one))),
    }),
    vscode.languages.registerCodeActionsProvider(LANGUAGES, {
      provideCodeActions: (document, range) =>
        this.replayableIn(document)
          .filter(({ location }) => location.range.start.line === range.start.line)
          .map(replayCommand)
          .map((command) => ({ title: command.title, command, kind: vscode.CodeActionKind.QuickFix })),
    }),
  );

  /** Replaces the program's earlier findings. */
  show(program: vscode.Uri, findings: readonly Finding[]): void {
    const others = this.problems.filter((problem) => problem.program.toString() !== program.toString());
    const own = findings.map((finding) => {
      const site = finding.sites.find(({ file }) => file) ?? { file: program.fsPath, line: 1, column: 1 };
      return { program, finding, location: locationOf(site) };
    });
    this.publish([...others, ...own]);
  }

  private showForSession({ type, configuration }: vscode.DebugSession, findings: Finding[]): void {
    const { program, trace, cwd = "", replay } = configuration;
    if (type !== DEBUG_TYPE || typeof (program ?? trace) !== "string") return;
    const uri = vscode.Uri.file(resolve(cwd, program ?? trace));
    // While one finding of a check is replayed, they all stay, so that the next can be.
    if (replay && this.problems.some(({ finding }) => finding.replay === replay)) return;
    this.show(uri, findings);
  }

  private replayableIn(document: vscode.TextDocument): Problem[] {
    return this.problems.filter(({ finding, location }) => finding.replay && isFileOf(document, location.uri.fsPath));
  }

  private publish(problems: Problem[]): void {
    this.problems = problems;
    this.collection.clear();
    // A program and its saved trace, or two programs that share a module, may have the same finding.
    const keyOf = ({ location, finding }: Problem): string =>
      `${location.uri}:${location.range.start.line} ${finding.message}`;
    const distinct = new Map(problems.map((problem) => [keyOf(problem), problem])).values();
    this.collection.set([...distinct].map((problem) => [problem.location.uri, [diagnosticOf(problem)]]));
    this.changed.fire();
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}
