import * as vscode from "vscode";
import { pageHtml } from "../../viewer/html";
import type { HostMessage, PageMessage } from "../../viewer/messages";
import type { SourceOpener } from "./source-opener";

export interface PageListener {
  /** The page holds no trace: send it from the start. */
  onReady(): void;
  onGoBack?(request: Extract<PageMessage, { kind: "go-back" }>): void;
}

/** The viewer's page in a panel or an editor. */
export class ViewerPage {
  private isDisposed = false;

  constructor(
    private readonly panel: vscode.WebviewPanel,
    extensionUri: vscode.Uri,
    sources: SourceOpener,
    listener: PageListener,
  ) {
    const { webview } = panel;
    const dist = vscode.Uri.joinPath(extensionUri, "dist");
    const messages = webview.onDidReceiveMessage((message: PageMessage) => {
      if (message.kind === "ready") listener.onReady();
      else if (message.kind === "go-back") listener.onGoBack?.(message);
      else void sources.open(message.site, message.text, panel.viewColumn);
    });
    panel.onDidDispose(() => {
      this.isDisposed = true;
      messages.dispose();
    });
    webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [dist] };
    const url = webview.asWebviewUri(vscode.Uri.joinPath(dist, "viewer.js")).toString();
    webview.html = [...pageHtml({ title: panel.title, script: { url } })].join("");
  }

  /** Resolves to false once the panel is closed. */
  async post(message: HostMessage): Promise<boolean> {
    if (this.isDisposed) return false;
    // VS Code sends a typed array's whole buffer, and a Node Buffer as JSON.
    const sent = message.kind === "bytes" ? { ...message, bytes: new Uint8Array(message.bytes) } : message;
    await this.panel.webview.postMessage(sent);
    return !this.isDisposed;
  }
}
