import type * as vscode from "vscode";
import type { HostMessage, PageMessage } from "../../viewer/messages";
import { loadPage } from "../webview";
import type { SourceOpener } from "./source-opener";

export interface PageListener {
  /** The page holds no trace: send it from the start. */
  onReady(): void;
  onGoBack?(request: Extract<PageMessage, { kind: "go-back" }>): void;
}

/** The viewer's page in a view or an editor. */
export class ViewerPage {
  private isDisposed = false;

  constructor(
    private readonly frame: vscode.WebviewPanel | vscode.WebviewView,
    extensionUri: vscode.Uri,
    sources: SourceOpener,
    listener: PageListener,
  ) {
    const messages = frame.webview.onDidReceiveMessage((message: PageMessage) => {
      if (message.kind === "ready") listener.onReady();
      else if (message.kind === "go-back") listener.onGoBack?.(message);
      else void sources.open(message.site, message.text, "viewColumn" in frame ? frame.viewColumn : undefined);
    });
    frame.onDidDispose(() => {
      this.isDisposed = true;
      messages.dispose();
    });
    loadPage(frame.webview, extensionUri, "viewer.js", "MPI Trace");
  }

  /** Resolves to false once the page is closed. */
  async post(message: HostMessage): Promise<boolean> {
    if (this.isDisposed) return false;
    // VS Code sends a typed array's whole buffer, and a Node Buffer as JSON.
    const sent = message.kind === "bytes" ? { ...message, bytes: new Uint8Array(message.bytes) } : message;
    await this.frame.webview.postMessage(sent);
    return !this.isDisposed;
  }
}
