import * as vscode from "vscode";
import { pageHtml } from "../viewer/html";

/** Loads a page that runs one of the extension's bundles, and can reach nothing else. */
export function loadPage(webview: vscode.Webview, extensionUri: vscode.Uri, bundle: string, title: string): void {
  const dist = vscode.Uri.joinPath(extensionUri, "dist");
  webview.options = { enableScripts: true, enableForms: false, localResourceRoots: [dist] };
  const url = webview.asWebviewUri(vscode.Uri.joinPath(dist, bundle)).toString();
  webview.html = [...pageHtml({ title, script: { url } })].join("");
}
