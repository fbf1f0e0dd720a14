import * as vscode from "vscode";
import type { Finding } from "../../runtime/analysis/report";
import type { CompileProblem } from "../../runtime/compiler/compile-error";
import { languageOf, withoutComments } from "../../runtime/support/languages";
import type { Place } from "../../runtime/trace/events";
import { DEBUG_TYPE, onAdapterEvent, programOf } from "../debug/sessions";
import { SOURCE_FILES } from "../programs/detect";
import { isFileOf, locationOf } from "../sites";
import { relatedPlaces } from "./related";

/** A finding, or a compiler's error. */
interface Problem {
  program: vscode.Uri;
  place: Place;
  message: string;
  finding?: Finding;
}

/** From the call, or from the line's first word if its column is not known, to the end of the line's code. */
function rangeOf(place: Place): vscode.Range {
  const { start } = locationOf(place).range;
  const document = vscode.workspace.textDocuments.find((open) => isFileOf(open, place.file));
  if (!document || start.line >= document.lineCount) return new vscode.Range(start, start.translate(0, 1000));
  const { text, firstNonWhitespaceCharacterIndex } = document.lineAt(start.line);
  const from = Math.max(start.character, firstNonWhitespaceCharacterIndex);
  const to = withoutComments(text, place.file).trimEnd().length;
  return new vscode.Range(start.line, from, start.line, Math.max(from, to));
}

function diagnosticOf({ place, message, finding }: Problem): vscode.Diagnostic {
  const related = finding ? relatedPlaces(finding) : [];
  return {
    range: rangeOf(place),
    message,
    severity: finding?.severity === "warning" ? vscode.DiagnosticSeverity.Warning : vscode.DiagnosticSeverity.Error,
    source: "rankscope",
    code: finding?.rule,
    relatedInformation: related.map(({ place, text }) => ({ location: locationOf(place), message: text })),
  };
}

/** The files whose change makes the problem out of date. */
function filesOf({ program, place, finding }: Problem): string[] {
  const places = finding?.sites.flatMap((site) => [site, ...(site.callers ?? [])]) ?? [place];
  return [program.fsPath, ...places.map(({ file }) => file)];
}

function replayCommand({ program, finding }: Problem): vscode.Command {
  return {
    title: `Debug this schedule (${finding?.rule})`,
    tooltip: "Repeat, in the debugger, the run that showed this finding",
    command: "rankscope.debugFinding",
    arguments: [program, finding?.replay],
  };
}

function startOf(program: vscode.Uri): Place {
  return { file: program.fsPath, line: 1, column: 1 };
}

/** The findings of each program's latest run, in the Problems view. They go when one of their files is saved again. */
export class Problems implements vscode.Disposable {
  private problems: Problem[] = [];
  private readonly collection = vscode.languages.createDiagnosticCollection("rankscope");
  private readonly changed = new vscode.EventEmitter<void>();

  private readonly subscriptions = vscode.Disposable.from(
    this.collection,
    this.changed,
    vscode.debug.onDidStartDebugSession((session) => session.type === DEBUG_TYPE && this.showForSession(session, [])),
    onAdapterEvent("rankscope/findings", ({ findings }, session) => this.showForSession(session, findings)),
    onAdapterEvent("rankscope/compileError", ({ problems }, session) =>
      this.showCompileError(programOf(session), problems),
    ),
    vscode.workspace.onDidSaveTextDocument((document) => {
      const isStale = (problem: Problem): boolean => filesOf(problem).some((file) => isFileOf(document, file));
      if (this.problems.some(isStale)) this.publish(this.problems.filter((problem) => !isStale(problem)));
    }),
    vscode.languages.registerCodeLensProvider(SOURCE_FILES, {
      onDidChangeCodeLenses: this.changed.event,
      provideCodeLenses: (document) =>
        this.replayableIn(document).map((one) => new vscode.CodeLens(locationOf(one.place).range, replayCommand(one))),
    }),
    vscode.languages.registerCodeActionsProvider(SOURCE_FILES, {
      provideCodeActions: (document, range) =>
        this.replayableIn(document)
          .filter(({ place }) => place.line === range.start.line + 1)
          .map(replayCommand)
          .map((command) => ({ title: command.title, command, kind: vscode.CodeActionKind.QuickFix })),
    }),
  );

  /** Replaces the program's earlier problems. */
  show(program: vscode.Uri, findings: readonly Finding[]): void {
    this.replace(
      program,
      findings.map((finding) => {
        const { sites, message, notes, help } = finding;
        const place = sites.find(({ file, line }) => file && line > 0) ?? startOf(program);
        return { program, place, finding, message: [message, ...notes, ...(help ? [`help: ${help}`] : [])].join("\n") };
      }),
    );
  }

  showCompileError(program: vscode.Uri, problems: readonly CompileProblem[]): void {
    // VS Code underlines TypeScript's errors itself.
    const shown = languageOf(program.fsPath) === "typescript" ? [] : problems;
    this.replace(
      program,
      shown.map(({ message, place = startOf(program) }) => ({ program, place, message })),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private showForSession(session: vscode.DebugSession, findings: Finding[]): void {
    const { replay } = session.configuration;
    // While one finding of a check is replayed, they all stay, so that the next can be replayed too.
    if (replay && this.problems.some(({ finding }) => finding?.replay === replay)) return;
    this.show(programOf(session), findings);
  }

  private replayableIn(document: vscode.TextDocument): Problem[] {
    return this.problems.filter(({ finding, place }) => finding?.replay && isFileOf(document, place.file));
  }

  private replace(program: vscode.Uri, own: Problem[]): void {
    this.publish([...this.problems.filter((problem) => problem.program.toString() !== program.toString()), ...own]);
  }

  private publish(problems: Problem[]): void {
    this.problems = problems;
    this.collection.clear();
    // A program and its saved trace, or two programs that share a module, may have the same finding.
    const keyOf = ({ place, finding, message }: Problem): string =>
      `${locationOf(place).uri}:${place.line} ${finding?.message ?? message}`;
    const distinct = new Map(problems.map((problem) => [keyOf(problem), problem])).values();
    this.collection.set([...distinct].map((problem) => [locationOf(problem.place).uri, [diagnosticOf(problem)]]));
    this.changed.fire();
  }
}
