import * as vscode from "vscode";
import type { CustomEvents } from "../../debug-adapter/protocol";
import { SessionTrace } from "./session-trace";
import type { SourceOpener } from "./source-opener";
import { ViewerPage } from "./webview";

const DEBUG_TYPE = "rankscope";

/** The one panel that shows the current debug session, or the last. */
export class LivePanel implements vscode.Disposable {
  private readonly running = new Map<string, SessionTrace>();
  /** A user who closes the panel is left alone for the rest of that session. */
  private readonly revealed = new WeakSet<SessionTrace>();
  private readonly subscriptions: vscode.Disposable[];
  private current: SessionTrace | null = null;
  private panel: vscode.WebviewPanel | null = null;
  private readyPage: ViewerPage | null = null;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly sources: SourceOpener,
  ) {
    this.subscriptions = [
      vscode.debug.onDidReceiveDebugSessionCustomEvent((event) => this.onEvent(event)),
      vscode.debug.onDidChangeActiveDebugSession((session) => {
        const trace = session && this.running.get(session.id);
        if (trace && trace !== this.current) this.follow(trace);
      }),
      vscode.debug.onDidTerminateDebugSession((session) => {
        this.running.get(session.id)?.onEnded();
        this.running.delete(session.id);
      }),
    ];
  }

  show(preserveFocus: boolean): void {
    if (this.panel) {
      this.panel.reveal(undefined, preserveFocus);
      return;
    }
    const panel = vscode.window.createWebviewPanel(
      "rankscope.liveTrace",
      "MPI Trace",
      { viewColumn: vscode.ViewColumn.Beside, preserveFocus },
      { retainContextWhenHidden: true },
    );
    const page: ViewerPage = new ViewerPage(panel, this.extensionUri, this.sources, {
      onReady: () => {
        this.readyPage = page;
        if (this.current) this.follow(this.current);
        else void page.post({ kind: "failure", message: "Run or debug an MPI program, and its trace appears here." });
      },
      onGoBack: ({ lane, timeNs }) => {
        this.current?.goBack(lane, timeNs).catch((error: Error) => {
          void vscode.window.showErrorMessage(`Cannot go back there: ${error.message}`);
        });
      },
    });
    panel.onDidDispose(() => {
      this.panel = null;
      this.readyPage = null;
      this.current?.watch(null);
    });
    this.panel = panel;
  }

  dispose(): void {
    for (const subscription of this.subscriptions) subscription.dispose();
    this.panel?.dispose();
  }

  private onEvent({ session, event, body }: vscode.DebugSessionCustomEvent): void {
    if (session.type !== DEBUG_TYPE) return;
    const trace = this.running.get(session.id) ?? this.begin(session);
    const name = event as keyof CustomEvents;
    if (name === "rankscope/trace") trace.onGrown(body);
    else if (name === "rankscope/state") trace.onState(body);
    else if (name === "rankscope/findings" && body.findings.length > 0 && !this.revealed.has(trace)) {
      this.revealed.add(trace);
      if (trace !== this.current) this.follow(trace);
      this.show(true);
    }
  }

  private begin(session: vscode.DebugSession): SessionTrace {
    const trace = new SessionTrace(session);
    this.running.set(session.id, trace);
    this.follow(trace);
    return trace;
  }

  private follow(trace: SessionTrace): void {
    const page = this.readyPage;
    this.current?.watch(null);
    this.current = trace;
    if (page) trace.watch((message) => void page.post(message));
  }
}
