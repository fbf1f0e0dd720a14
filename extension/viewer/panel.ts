import { basename } from "node:path";
import * as vscode from "vscode";
import { tracePieces } from "../../runtime/trace-files/trace-pieces";
import { LivePanel } from "./live-panel";
import { SourceOpener } from "./source-opener";
import { ViewerPage } from "./webview";

const EDITOR_TYPE = "rankscope.trace";

/** Registers the live panel, the editor for .mpitrace files, and their commands. */
export function registerViewer(context: vscode.ExtensionContext): void {
  const { extensionUri } = context;
  const sources = new SourceOpener();
  const live = new LivePanel(extensionUri, sources);

  function showSaved(uri: vscode.Uri, panel: vscode.WebviewPanel): void {
    let loads = 0;
    const load = (): void => {
      const mine = ++loads;
      void sendTrace(uri, page, () => mine === loads);
    };
    const page: ViewerPage = new ViewerPage(panel, extensionUri, sources, { onReady: load });
    // Running the program again rewrites the file.
    const watcher = vscode.workspace.createFileSystemWatcher(
      new vscode.RelativePattern(vscode.Uri.joinPath(uri, ".."), "*"),
    );
    const onWritten = (written: vscode.Uri): void => {
      if (written.toString() === uri.toString() && loads > 0) load();
    };
    watcher.onDidChange(onWritten);
    watcher.onDidCreate(onWritten);
    panel.onDidDispose(() => watcher.dispose());
  }

  async function openTrace(given?: vscode.Uri): Promise<void> {
    const uri = given ?? (await pickTrace());
    if (!uri) return;
    if ((await vscode.workspace.fs.stat(uri)).type & vscode.FileType.Directory) {
      const options = { retainContextWhenHidden: true };
      showSaved(
        uri,
        vscode.window.createWebviewPanel(
          "rankscope.traceFolder",
          basename(uri.fsPath),
          vscode.ViewColumn.Active,
          options,
        ),
      );
    } else {
      await vscode.commands.executeCommand("vscode.openWith", uri, EDITOR_TYPE);
    }
  }

  const editor: vscode.CustomReadonlyEditorProvider = {
    openCustomDocument: (uri) => ({ uri, dispose(): void {} }),
    resolveCustomEditor: (document, panel) => showSaved(document.uri, panel),
  };
  context.subscriptions.push(
    live,
    sources.register(),
    vscode.window.registerCustomEditorProvider(EDITOR_TYPE, editor, {
      supportsMultipleEditorsPerDocument: true,
      webviewOptions: { retainContextWhenHidden: true },
    }),
    vscode.commands.registerCommand("rankscope.showTrace", () => live.show(false)),
    vscode.commands.registerCommand("rankscope.openTrace", openTrace),
  );
}

/** One dialog cannot offer both files and folders on Windows and Linux, so any rank's file stands for its folder. */
async function pickTrace(): Promise<vscode.Uri | undefined> {
  const title = "Open a trace, or any rank's trace of a cluster job";
  return (await vscode.window.showOpenDialog({ title, filters: { "MPI traces": ["mpitrace"] } }))?.[0];
}

async function sendTrace(uri: vscode.Uri, page: ViewerPage, isWanted: () => boolean): Promise<void> {
  const post: ViewerPage["post"] = async (message) => isWanted() && page.post(message);
  try {
    await post({ kind: "begin", live: false });
    const pieces = uri.scheme === "file" ? tracePieces(uri.fsPath) : [await vscode.workspace.fs.readFile(uri)];
    for (const bytes of pieces) if (!(await post({ kind: "bytes", bytes }))) return;
    await post({ kind: "end" });
  } catch (error) {
    await post({ kind: "failure", message: `Cannot show this trace: ${(error as Error).message}.` });
  }
}
