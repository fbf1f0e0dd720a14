// The editor for .mpitrace files and for folders of per-rank traces.
import { basename } from "node:path";
import * as vscode from "vscode";
import { tracePieces } from "../../runtime/trace-files/trace-pieces";
import type { SourceOpener } from "./source-opener";
import { ViewerPage } from "./webview";

const EDITOR_TYPE = "rankscope.trace";

export class SavedViewer implements vscode.CustomReadonlyEditorProvider {
  constructor(
    private readonly extensionUri: vscode.Uri,
    private readonly sources: SourceOpener,
  ) {}

  register(): vscode.Disposable {
    const registration = vscode.window.registerCustomEditorProvider(EDITOR_TYPE, this, {
      supportsMultipleEditorsPerDocument: true,
      webviewOptions: { retainContextWhenHidden: true },
    });
    void reopenTextTabs();
    return registration;
  }

  async open(uri: vscode.Uri): Promise<void> {
    if ((await vscode.workspace.fs.stat(uri)).type & vscode.FileType.Directory) {
      const panel = vscode.window.createWebviewPanel(
        "rankscope.traceFolder",
        basename(uri.fsPath),
        vscode.ViewColumn.Active,
        { retainContextWhenHidden: true },
      );
      this.show(uri, panel);
    } else {
      await vscode.commands.executeCommand("vscode.openWith", uri, EDITOR_TYPE);
    }
  }

  openCustomDocument(uri: vscode.Uri): vscode.CustomDocument {
    return { uri, dispose(): void {} };
  }

  resolveCustomEditor({ uri }: vscode.CustomDocument, panel: vscode.WebviewPanel): void {
    this.show(uri, panel);
  }

  private show(uri: vscode.Uri, panel: vscode.WebviewPanel): void {
    let loads = 0;
    const load = (): void => {
      const mine = ++loads;
      void sendTrace(uri, page, () => mine === loads);
    };
    const page: ViewerPage = new ViewerPage(panel, this.extensionUri, this.sources, { onReady: load });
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
}

/** The trace file in the editor that has the focus. */
export function activeTraceFile(): vscode.Uri | undefined {
  const input = vscode.window.tabGroups.activeTabGroup.activeTab?.input;
  return input instanceof vscode.TabInputCustom && input.viewType === EDITOR_TYPE ? input.uri : undefined;
}

/** VS Code opens a trace as text if it has not yet read the extension's manifest, as just after start-up. */
async function reopenTextTabs(): Promise<void> {
  for (const tab of vscode.window.tabGroups.all.flatMap(({ tabs }) => tabs)) {
    const { input, group, isActive, isDirty, isPreview } = tab;
    if (!(input instanceof vscode.TabInputText) || !input.uri.path.endsWith(".mpitrace") || isDirty) continue;
    const options = { viewColumn: group.viewColumn, preview: isPreview, preserveFocus: true, background: !isActive };
    await vscode.commands.executeCommand("vscode.openWith", input.uri, EDITOR_TYPE, options);
    const left = group.tabs.filter(
      (other) => other.input instanceof vscode.TabInputText && other.input.uri.toString() === input.uri.toString(),
    );
    await vscode.window.tabGroups.close(left, true);
  }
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
