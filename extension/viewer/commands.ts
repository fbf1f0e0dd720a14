// The commands that show, open and save traces.
import { homedir } from "node:os";
import { join, parse } from "node:path";
import * as vscode from "vscode";
import { registerCommands } from "../commands";
import { programOf } from "../debug/sessions";
import { LiveViewer } from "./live-viewer";
import { activeTraceFile, SavedViewer } from "./saved-viewer";
import { PARTIAL_TRACE, type SessionTrace } from "./session-trace";
import { SourceOpener } from "./source-opener";

const FILTERS = { "MPI traces": ["mpitrace"] };

/** One dialog cannot offer both files and folders on Windows and Linux, so any rank's file stands for its folder. */
export async function pickTrace(title: string): Promise<vscode.Uri | undefined> {
  return (await vscode.window.showOpenDialog({ title, filters: FILTERS }))?.[0];
}

function askWhereToSave(
  name: string,
  folder = vscode.workspace.workspaceFolders?.[0],
): Thenable<vscode.Uri | undefined> {
  const defaultUri = vscode.Uri.file(join(folder?.uri.fsPath ?? homedir(), `${parse(name).name}.mpitrace`));
  return vscode.window.showSaveDialog({ title: "Save Trace", filters: FILTERS, defaultUri });
}

function sayWhere(target: vscode.Uri): void {
  vscode.window.setStatusBarMessage(`Saved ${vscode.workspace.asRelativePath(target)}`, 5000);
}

async function saveSessionTrace(trace: SessionTrace | null): Promise<void> {
  if (!trace) throw new Error("There is no trace to save. Run or debug an MPI program first.");
  const target = await askWhereToSave(programOf(trace.session).fsPath, trace.session.workspaceFolder);
  if (!target) return;
  if (await trace.save(target.fsPath)) sayWhere(target);
  else void vscode.window.showWarningMessage(`Only the start of the trace was saved. ${PARTIAL_TRACE}`);
}

/** The trace of a run in the terminal is a temporary file. */
async function saveCopy(file: vscode.Uri): Promise<void> {
  const target = await askWhereToSave(file.fsPath);
  if (!target || target.toString() === file.toString()) return;
  await vscode.workspace.fs.copy(file, target, { overwrite: true });
  sayWhere(target);
}

export function registerViewer(extensionUri: vscode.Uri): vscode.Disposable {
  const sources = new SourceOpener();
  const live = new LiveViewer(extensionUri, sources);
  const saved = new SavedViewer(extensionUri, sources);
  return vscode.Disposable.from(
    live,
    sources.register(),
    saved.register(),
    registerCommands({
      showTrace: () => live.showInPanel(false),
      showTraceInEditor: () => live.showInEditor(),
      async openTrace(given?: vscode.Uri) {
        const uri = given ?? (await pickTrace("Open a trace, or any rank's trace of a cluster job"));
        if (uri) await saved.open(uri);
      },
      saveTrace: () => saveSessionTrace(live.current),
      saveTraceCopy: () => {
        const file = activeTraceFile();
        return file && saveCopy(file);
      },
    }),
  );
}
