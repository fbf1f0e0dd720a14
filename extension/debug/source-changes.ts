import * as vscode from "vscode";
import { baseName } from "../../runtime/analysis/text";
import { isFileOf } from "../sites";
import type { Sessions } from "./sessions";

const RESTART = "workbench.action.debug.restart";

/** Says when the program's files differ from what is being debugged, and offers a restart. */
export class SourceChanges implements vscode.Disposable {
  /** The files that differ, on disk or in an editor. */
  files: string[] = [];
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChange = this.changed.event;
  private readonly item = vscode.window.createStatusBarItem("sourceChanged", vscode.StatusBarAlignment.Left, 17);
  private readonly subscriptions: vscode.Disposable;
  /** One notification in a session is enough; the status bar keeps saying it. */
  private readonly notified = new WeakSet<vscode.DebugSession>();

  constructor(private readonly sessions: Sessions) {
    Object.assign(this.item, {
      name: "Rankscope: Source Changed",
      text: "$(debug-restart) Source changed: restart",
      command: RESTART,
      backgroundColor: new vscode.ThemeColor("statusBarItem.warningBackground"),
    });
    this.subscriptions = vscode.Disposable.from(
      this.item,
      this.changed,
      sessions.onDidChange(() => this.update()),
      vscode.workspace.onDidChangeTextDocument(() => this.update()),
      vscode.workspace.onDidCloseTextDocument(() => this.update()),
    );
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  private update(): void {
    const state = this.sessions.debugState;
    const { sources = [], changedSources = [] } = state?.mode === "live" ? state : {};
    const unsaved = vscode.workspace.textDocuments.filter(({ isDirty }) => isDirty);
    const files = sources.filter(
      (file) => changedSources.includes(file) || unsaved.some((document) => isFileOf(document, file)),
    );
    if (files.join() === this.files.join()) return;
    this.files = files;
    this.changed.fire();
    if (files.length > 0) this.announce();
    else this.item.hide();
  }

  private announce(): void {
    const names = this.files.map(baseName).join(", ");
    const message = `The source has changed (${names}). The ranks still run the old code until you restart.`;
    this.item.tooltip = message;
    this.item.show();
    const session = vscode.debug.activeDebugSession;
    if (!session || this.notified.has(session)) return;
    this.notified.add(session);
    void vscode.window.showWarningMessage(message, "Restart").then((clicked) => {
      if (clicked && session === vscode.debug.activeDebugSession) void vscode.commands.executeCommand(RESTART);
    });
  }
}
