import * as vscode from "vscode";
import { setContextKey } from "../context-keys";
import { onAdapterEvent, programOf } from "../debug/sessions";
import { isFileOf } from "../sites";
import { RECORDED_SCHEME } from "../viewer/source-opener";
import { documentLanguage, headerOf, isMpiExecutable, isMpiProgram, kindOf } from "./detect";

const STORAGE_KEY = "recentPrograms";
const MOST_RECENT = 20;
/** The extension's own pages, by the end of their view types. */
const OWN_PAGE = /rankscope\.(trace|liveTrace|traceFolder|array)$/;

interface RecentProgram {
  path: string;
  /** The files that it was last compiled from. */
  sources: string[];
}

/** Knows which program F5 and the commands start: the one being edited, or the last one that it is a part of. */
export class CurrentProgram implements vscode.Disposable {
  /** The latest first. */
  private recent: RecentProgram[];
  private updates = 0;
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly storage: vscode.Memento) {
    this.recent = storage.get<RecentProgram[]>(STORAGE_KEY, []);
    const update = (): void => void this.updateContextKeys();
    this.subscriptions = vscode.Disposable.from(
      onAdapterEvent("rankscope/state", ({ sources }, session) => {
        if (session.configuration.program) this.remember(programOf(session), sources);
      }),
      vscode.window.onDidChangeActiveTextEditor(update),
      vscode.window.tabGroups.onDidChangeTabs(update),
      vscode.window.tabGroups.onDidChangeTabGroups(update),
      vscode.workspace.onDidChangeTextDocument(({ document }) => {
        if (document === vscode.window.activeTextEditor?.document) update();
      }),
      vscode.workspace.onDidChangeConfiguration(update),
    );
    update();
  }

  /** The program that a command is for, with all files saved: the one that was clicked, else the current one. */
  async saved(clicked: unknown): Promise<vscode.Uri> {
    const editors = [vscode.window.activeTextEditor, ...vscode.window.visibleTextEditors];
    const open = editors.find((editor) => editor && documentLanguage(editor.document))?.document.uri;
    const uri = clicked instanceof vscode.Uri ? clicked : ((await this.find()) ?? open);
    if (!uri) throw new Error("Open an MPI program first. [New MPI Program](command:rankscope.newProgram)");
    if (uri.scheme !== "file") throw new Error("Save the program as a file first.");
    await vscode.workspace.saveAll();
    return uri;
  }

  remember({ fsPath: path }: vscode.Uri, sources?: string[]): void {
    const earlier = this.recent.find((program) => program.path === path);
    const latest = { path, sources: sources ?? earlier?.sources ?? [] };
    if (JSON.stringify(latest) === JSON.stringify(this.recent[0])) return;
    this.recent = [latest, ...this.recent.filter((program) => program !== earlier)].slice(0, MOST_RECENT);
    void this.storage.update(STORAGE_KEY, this.recent);
    void this.updateContextKeys();
  }

  dispose(): void {
    this.subscriptions.dispose();
  }

  /** Undefined where the editor shows nothing of an MPI program, so that F5 is left to other debuggers. */
  private async find(): Promise<vscode.Uri | undefined> {
    const last = this.recent[0] && vscode.Uri.file(this.recent[0].path);
    const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
    if (input instanceof vscode.TabInputWebview || input instanceof vscode.TabInputCustom) {
      return OWN_PAGE.test(input.viewType) ? last : undefined;
    }
    if (!(input instanceof vscode.TabInputText)) return undefined;
    const document = vscode.workspace.textDocuments.find(({ uri }) => uri.toString() === input.uri.toString());
    if (!document) return (await isMpiExecutable(input.uri)) ? input.uri : undefined;
    // The text of an earlier run, as the debugger or the viewer shows it.
    if (["debug", RECORDED_SCHEME].includes(document.uri.scheme))
      return kindOf(document) === "other" ? undefined : last;
    if (headerOf(document) !== null) return document.uri;
    const user = this.recent.find(({ path, sources }) => [path, ...sources].some((file) => isFileOf(document, file)));
    if (user) return vscode.Uri.file(user.path);
    if (last && kindOf(document) === "module") return last;
    return isMpiProgram(document) ? document.uri : undefined;
  }

  private async updateContextKeys(): Promise<void> {
    const mine = ++this.updates;
    const program = await this.find();
    if (mine !== this.updates) return;
    const document = vscode.window.activeTextEditor?.document;
    const launch = vscode.workspace.getConfiguration("launch", program);
    void setContextKey("isProgram", document !== undefined && isMpiProgram(document));
    void setContextKey("hasProgram", program !== undefined);
    void setContextKey("hasLaunchConfigurations", launch.get<unknown[]>("configurations", []).length > 0);
  }
}
