import * as vscode from "vscode";
import { setContextKey } from "../context-keys";
import { onAdapterEvent } from "../debug/sessions";
import { SessionTrace } from "./session-trace";
import type { SourceOpener } from "./source-opener";
import { ViewerPage } from "./webview";

const VIEW = "rankscope.traceView";
const NO_TRACE = "Run or debug an MPI program, and its trace appears here.";

/**
 * Shows the trace of the current debug session, or of the last one. It lives in the bottom panel, where it takes no
 * width from the code, and also in an editor on request.
 */
export class LiveViewer implements vscode.Disposable {
  current: SessionTrace | null = null;
  private readonly running = new Map<string, SessionTrace>();
  /** The viewer opens by itself once in a session, so that a user who closes it is left alone. */
  private readonly revealed = new WeakSet<SessionTrace>();
  /** The pages that have loaded. */
  private readonly pages = new Set<ViewerPage>();
  private readonly subscriptions: vscode.Disposable;
  private editor: vscode.WebviewPanel | null = null;

  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly sources: SourceOpener,
  ) {
    this.subscriptions = vscode.Disposable.from(
      vscode.window.registerWebviewViewProvider(
        VIEW,
        { resolveWebviewView: (view) => this.load(view) },
        { webviewOptions: { retainContextWhenHidden: true } },
      ),
      onAdapterEvent("rankscope/trace", (body, session) => this.traceOf(session).onGrown(body)),
      onAdapterEvent("rankscope/state", (state, session) => {
        const trace = this.traceOf(session);
        trace.onState(state);
        // Under Run nothing stops, and the Debug Console stays in front with the output and the findings.
        if (state.threads.some(({ status }) => status === "paused")) this.revealOnce(trace);
      }),
      vscode.debug.onDidChangeActiveDebugSession((session) => {
        const trace = session && this.running.get(session.id);
        if (trace) this.follow(trace);
      }),
      vscode.debug.onDidTerminateDebugSession((session) => {
        this.running.get(session.id)?.onEnded();
        this.running.delete(session.id);
      }),
    );
  }

  async showInPanel(preserveFocus: boolean): Promise<void> {
    await setContextKey("hasTrace", true);
    await vscode.commands.executeCommand(`${VIEW}.focus`, { preserveFocus });
  }

  showInEditor(): void {
    if (this.editor) {
      this.editor.reveal();
      return;
    }
    this.editor = vscode.window.createWebviewPanel("rankscope.liveTrace", "MPI Trace", vscode.ViewColumn.Active, {
      retainContextWhenHidden: true,
    });
    this.editor.onDidDispose(() => {
      this.editor = null;
    });
    this.load(this.editor);
  }

  dispose(): void {
    this.subscriptions.dispose();
    this.editor?.dispose();
  }

  private load(frame: vscode.WebviewPanel | vscode.WebviewView): void {
    const page: ViewerPage = new ViewerPage(frame, this.extensionUri, this.sources, {
      onReady: () => {
        this.pages.add(page);
        if (this.current) this.current.watch(page);
        else void page.post({ kind: "failure", message: NO_TRACE });
      },
      onGoBack: ({ lane, timeNs }) => {
        this.current?.goBack(lane, timeNs).catch((error: Error) => {
          void vscode.window.showErrorMessage(`Cannot go back there: ${error.message}`);
        });
      },
    });
    frame.onDidDispose(() => {
      this.pages.delete(page);
      this.current?.unwatch(page);
    });
  }

  private revealOnce(trace: SessionTrace): void {
    if (this.revealed.has(trace)) return;
    this.revealed.add(trace);
    this.follow(trace);
    if (vscode.workspace.getConfiguration("rankscope").get("showOnStop", true)) void this.showInPanel(true);
  }

  private traceOf(session: vscode.DebugSession): SessionTrace {
    let trace = this.running.get(session.id);
    if (!trace) {
      trace = new SessionTrace(session);
      this.running.set(session.id, trace);
      this.follow(trace);
      void setContextKey("hasTrace", true);
    }
    return trace;
  }

  private follow(trace: SessionTrace): void {
    if (trace === this.current) return;
    for (const page of this.pages) {
      this.current?.unwatch(page);
      trace.watch(page);
    }
    this.current = trace;
  }
}
