import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import * as vscode from "vscode";
import { registerCommands } from "../commands";
import { listSamples, type Sample } from "./samples";
import { addTypes } from "./types";

const TEMPLATE = `// @mpi ranks=4
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;

// Every rank runs this file. Together they add up their ranks.
const mine = Int32Array.of(world.rank);
const total = new Int32Array(1);
world.allreduce(mine, total, MPI.SUM);

console.log(\`rank \${world.rank} of \${world.size}: the ranks add up to \${total[0]}\`);
`;

async function pickFolder(): Promise<string | undefined> {
  const folders = vscode.workspace.workspaceFolders ?? [];
  if (folders.length === 1) return folders[0].uri.fsPath;
  if (folders.length > 1) return (await vscode.window.showWorkspaceFolderPick())?.uri.fsPath;
  const picked = await vscode.window.showOpenDialog({
    title: "Choose a folder for your MPI programs",
    canSelectFiles: false,
    canSelectFolders: true,
  });
  return picked?.[0].fsPath;
}

async function openWithTypes(program: string, root: string): Promise<void> {
  addTypes(dirname(program), root);
  await vscode.window.showTextDocument(vscode.Uri.file(program), { preview: false });
}

async function newProgram(): Promise<void> {
  const root = await pickFolder();
  if (!root) return;
  const pathOf = (name: string): string => join(root, name.trim().replace(/(?<!\.m?[jt]s)$/, ".ts"));
  let suggestion = "main";
  for (let n = 2; existsSync(pathOf(suggestion)); n++) suggestion = `main-${n}`;
  const name = await vscode.window.showInputBox({
    prompt: "The name of the new MPI program",
    value: `${suggestion}.ts`,
    valueSelection: [0, suggestion.length],
    validateInput(text) {
      if (!text.trim() || isAbsolute(text) || text.split(/[\\/]/).includes("..")) return "Name a file in this folder.";
      return existsSync(pathOf(text)) ? "That file exists already." : undefined;
    },
  });
  if (!name) return;
  mkdirSync(dirname(pathOf(name)), { recursive: true });
  writeFileSync(pathOf(name), TEMPLATE, { flag: "wx" });
  await openWithTypes(pathOf(name), root);
}

async function pickSample(samples: Sample[]): Promise<Sample | undefined> {
  const items = samples.flatMap((sample, index): (vscode.QuickPickItem & { sample?: Sample })[] => {
    const item = { label: sample.name, detail: sample.summary, sample };
    const heading = { label: sample.topic, kind: vscode.QuickPickItemKind.Separator };
    return sample.topic === samples[index - 1]?.topic ? [item] : [heading, item];
  });
  const placeHolder = "A sample to copy into your folder";
  return (await vscode.window.showQuickPick(items, { placeHolder, matchOnDetail: true }))?.sample;
}

async function openSample(source: string): Promise<void> {
  const sample = await pickSample(listSamples(source));
  const root = sample && (await pickFolder());
  if (!sample || !root) return;
  // A copy from an earlier time may hold the user's changes, and is opened as it is.
  for (const file of sample.files) cpSync(join(source, file), join(root, "samples", file), { force: false });
  await openWithTypes(join(root, "samples", sample.files[0]), root);
}

async function addTypesHere(): Promise<void> {
  const uri = vscode.window.activeTextEditor?.document.uri;
  const folder = uri?.scheme === "file" ? dirname(uri.fsPath) : await pickFolder();
  if (!folder) return;
  addTypes(folder, (uri && vscode.workspace.getWorkspaceFolder(uri)?.uri.fsPath) ?? folder);
  vscode.window.setStatusBarMessage("The MPI types are in place.", 5000);
}

/** Offers the types where TypeScript says that it cannot find the library. */
const missingTypesFix: vscode.CodeActionProvider = {
  provideCodeActions(_document, _range, { diagnostics }) {
    const missing = diagnostics.filter(({ source, message }) => source === "ts" && /['"]rankscope['"]/.test(message));
    if (missing.length === 0) return [];
    const title = "Add MPI types to this folder";
    const command = { title, command: "rankscope.addTypes" };
    return [{ title, command, kind: vscode.CodeActionKind.QuickFix, diagnostics: missing, isPreferred: true }];
  },
};

export function registerScaffolding(context: vscode.ExtensionContext): vscode.Disposable {
  return vscode.Disposable.from(
    registerCommands({
      newProgram,
      openSample: () => openSample(context.asAbsolutePath("samples")),
      addTypes: addTypesHere,
    }),
    vscode.languages.registerCodeActionsProvider("typescript", missingTypesFix),
  );
}
