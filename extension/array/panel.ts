// The array view: an array of one rank or of all, as a table or a heat map, renewed at every stop.
import * as vscode from "vscode";
import { threadIdOf } from "../../debug-adapter/protocol";
import { laneOf } from "../../runtime/trace/lane";
import { registerCommands } from "../commands";
import { selectThread } from "../debug/current-rank";
import type { Sessions } from "../debug/sessions";
import { loadPage } from "../webview";
import type { ArrayData, ArrayQuery, HostMessage, PageMessage } from "./messages";

/** Ranks stop one after another, and one request for all of them is enough. */
const SETTLE_MS = 80;

async function fetchRowLengths(sessions: Sessions, text: string): Promise<ArrayData["rowLengths"]> {
  if (text === "") return {};
  const all = { ranks: sessions.state?.threads.map(({ rank }) => rank) ?? [], value: text, failed: false };
  const { rows } = /^\d+$/.test(text)
    ? { rows: [all] }
    : await sessions.request("rankscope/evaluateAll", { expression: text });
  return Object.fromEntries(
    rows.flatMap(({ ranks, value, failed }) => {
      const length = Number(value);
      const problem = failed ? `Row length: ${value}` : `The row length must be 1 or more, and whole. It is ${value}.`;
      return ranks.map((rank) => [rank, Number.isInteger(length) && length > 0 ? length : problem]);
    }),
  );
}

async function fetchData(sessions: Sessions, { expression, ranks, rowLength, gridId }: ArrayQuery): Promise<ArrayData> {
  const current = sessions.currentThread;
  const item = vscode.debug.activeStackItem;
  const isInFrame = item instanceof vscode.DebugStackFrame && current?.status === "paused";
  const { grid, grids, ...found } = await sessions.request("rankscope/array", {
    expression,
    gridId,
    threadId: ranks === "current" ? current?.threadId : undefined,
    frameId: isInFrame ? item.frameId : undefined,
  });
  const rowLengths = await fetchRowLengths(sessions, rowLength);
  return { arrays: found.ranks, rowLengths, grid, grids, currentRank: current?.rank };
}

class ArrayPanel implements vscode.Disposable {
  private panel: vscode.WebviewPanel | null = null;
  private query: ArrayQuery = { expression: "", ranks: "all", rowLength: "" };
  private timer: NodeJS.Timeout | undefined;
  /** Counts requests, so that a slow answer cannot replace a newer one. */
  private latest = 0;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly sessions: Sessions,
  ) {}

  show(expression: string): void {
    if (expression !== this.query.expression) this.query = { ...this.query, expression, rowLength: "" };
    if (this.panel) {
      this.panel.reveal(undefined, true);
      this.start();
      return;
    }
    const place = { viewColumn: vscode.ViewColumn.Beside, preserveFocus: true };
    const panel = vscode.window.createWebviewPanel("rankscope.array", "MPI Array", place, {
      retainContextWhenHidden: true,
    });
    panel.webview.onDidReceiveMessage((message: PageMessage) => this.receive(message));
    panel.onDidChangeViewState(() => this.refreshSoon());
    panel.onDidDispose(() => {
      this.panel = null;
    });
    loadPage(panel.webview, this.extensionUri, "array-view.js", panel.title);
    this.panel = panel;
  }

  refreshSoon(): void {
    clearTimeout(this.timer);
    if (this.panel?.visible) this.timer = setTimeout(() => void this.refresh(), SETTLE_MS);
  }

  dispose(): void {
    clearTimeout(this.timer);
    this.panel?.dispose();
  }

  private start(): void {
    this.post({ kind: "query", query: this.query });
    void this.refresh();
  }

  private receive(message: PageMessage): void {
    if (message.kind === "ready") {
      this.start();
    } else if (message.kind === "select") {
      void selectThread(this.sessions, threadIdOf(laneOf(message.rank, 0)));
    } else {
      this.query = message.query;
      void this.refresh();
    }
  }

  private async refresh(): Promise<void> {
    const mine = ++this.latest;
    const message = await this.nextMessage().catch(
      (error: Error): HostMessage => ({ kind: "notice", text: error.message }),
    );
    if (mine === this.latest) this.post(message);
  }

  private async nextMessage(): Promise<HostMessage> {
    const { query, sessions } = this;
    if (!sessions.state) return { kind: "notice", text: "No MPI program is being debugged." };
    if (query.expression === "") return { kind: "notice", text: "Type the name of an array." };
    if (!sessions.state.threads.some(({ status }) => status === "paused")) {
      return { kind: "notice", text: "No rank is paused." };
    }
    return { kind: "data", query, data: await fetchData(sessions, query) };
  }

  private post(message: HostMessage): void {
    void this.panel?.webview.postMessage(message);
  }
}

/** What VS Code passes from a row of Variables or Watch. */
interface ClickedVariable {
  variable?: { name: string; evaluateName?: string };
}

async function expressionFor(clicked: ClickedVariable | undefined): Promise<string | undefined> {
  if (clicked?.variable) return clicked.variable.evaluateName ?? clicked.variable.name;
  const editor = vscode.window.activeTextEditor;
  const range = editor?.selection.isEmpty
    ? editor.document.getWordRangeAtPosition(editor.selection.active)
    : editor?.selection;
  const text = range && editor?.document.getText(range);
  // The editor's context menu passes the file.
  if (text && clicked instanceof vscode.Uri) return text;
  return vscode.window.showInputBox({ prompt: "The array to view. For a C pointer, write p[0]@LENGTH", value: text });
}

export function registerArrayView(extensionUri: vscode.Uri, sessions: Sessions): vscode.Disposable {
  const panel = new ArrayPanel(extensionUri, sessions);
  return vscode.Disposable.from(
    panel,
    sessions.onDidChange(() => panel.refreshSoon()),
    sessions.onDidChangeValues(() => panel.refreshSoon()),
    registerCommands({
      async viewArray(clicked: ClickedVariable | undefined) {
        const expression = (await expressionFor(clicked))?.trim();
        if (expression) panel.show(expression);
      },
    }),
  );
}
