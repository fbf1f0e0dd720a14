import { existsSync } from "node:fs";
import { basename, dirname } from "node:path";
import * as vscode from "vscode";
import { plural } from "../../runtime/analysis/text";
import { languageOf } from "../../runtime/support/languages";
import { findTests, type TestCase, testsIn } from "../../runtime/test-runner/discover";

/** Keeps the Test Explorer's tree: folders, then programs, then a program's counts of ranks if it has several. */
export class TestTree implements vscode.Disposable {
  private readonly cases = new WeakMap<vscode.TestItem, TestCase>();
  private readonly programs = new Map<string, vscode.TestItem>();
  private readonly subscriptions: vscode.Disposable;

  constructor(private readonly controller: vscode.TestController) {
    const watcher = vscode.workspace.createFileSystemWatcher("**");
    this.subscriptions = vscode.Disposable.from(
      watcher,
      watcher.onDidChange((uri) => this.update(uri)),
      watcher.onDidCreate((uri) => this.add(uri)),
      watcher.onDidDelete((uri) => this.removeUnder(uri)),
      vscode.workspace.onDidOpenTextDocument(({ uri }) => this.update(uri)),
      vscode.workspace.onDidSaveTextDocument(({ uri }) => this.update(uri)),
      vscode.workspace.onDidChangeWorkspaceFolders(() => this.refresh()),
    );
    for (const { uri } of vscode.workspace.textDocuments) this.update(uri);
  }

  async refresh(): Promise<void> {
    for (const { uri } of [...this.programs.values()]) if (uri) this.update(uri);
    await Promise.all((vscode.workspace.workspaceFolders ?? []).map(({ uri }) => this.add(uri)));
  }

  /** The tests at or under the items, but for those at or under `excluded`. */
  testsOf(items: Iterable<vscode.TestItem>, excluded: readonly vscode.TestItem[]): [vscode.TestItem, TestCase][] {
    return [...items].flatMap((item): [vscode.TestItem, TestCase][] => {
      if (excluded.includes(item)) return [];
      const test = this.cases.get(item);
      return test ? [[item, test]] : this.testsOf(new Map(item.children).values(), excluded);
    });
  }

  /** A folder that is moved in comes as one event. */
  private async add(uri: vscode.Uri): Promise<void> {
    if (!isSearched(uri)) return;
    const isFolder = await vscode.workspace.fs.stat(uri).then(
      ({ type }) => (type & vscode.FileType.Directory) !== 0,
      () => false,
    );
    if (!isFolder) return this.update(uri);
    const tests = await findTests([uri.fsPath]).catch(() => []);
    for (const file of new Set(tests.map(({ file }) => file))) this.update(vscode.Uri.file(file));
  }

  private update(uri: vscode.Uri): void {
    if (!languageOf(uri.path) || /\.d\.[cm]?ts$/.test(uri.path)) return;
    const tests = isSearched(uri) && existsSync(uri.fsPath) ? testsIn(uri.fsPath) : [];
    if (tests.length === 0) {
      this.removeUnder(uri);
      return;
    }
    const program = this.itemAt(uri);
    const range = new vscode.Range(tests[0].line - 1, 0, tests[0].line - 1, 0);
    this.programs.set(program.id, program);
    program.range = range;
    if (tests.length === 1) this.cases.set(program, tests[0]);
    else this.cases.delete(program);
    program.children.replace(
      (tests.length === 1 ? [] : tests).map((test, index) => {
        const item = this.controller.createTestItem(String(test.ranks), plural(test.ranks ?? 0, "rank"), uri);
        this.cases.set(item, test);
        return Object.assign(item, { range, sortText: String(index).padStart(4, "0") });
      }),
    );
  }

  /** The item of a file or folder, made along with those of the folders above it. */
  private itemAt(uri: vscode.Uri): vscode.TestItem {
    const parent = vscode.Uri.file(dirname(uri.fsPath));
    const roots = (vscode.workspace.workspaceFolders ?? []).map((folder) => folder.uri.toString());
    const isTop = roots.includes((roots.length > 1 ? uri : parent).toString()) || parent.fsPath === uri.fsPath;
    const siblings = isTop ? this.controller.items : this.itemAt(parent).children;
    const item = siblings.get(`${uri}`) ?? this.controller.createTestItem(`${uri}`, basename(uri.fsPath), uri);
    siblings.add(item);
    return item;
  }

  private removeUnder(uri: vscode.Uri): void {
    for (const [id, program] of this.programs) {
      if (!`${id}/`.startsWith(`${uri}/`)) continue;
      this.programs.delete(id);
      let item = program;
      while (item.parent?.children.size === 1) item = item.parent;
      (item.parent?.children ?? this.controller.items).delete(item.id);
    }
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}

/** The same files that `rankscope test` finds in the workspace's folders. */
function isSearched(uri: vscode.Uri): boolean {
  if (uri.scheme !== "file") return false;
  const root = vscode.workspace.getWorkspaceFolder(uri)?.uri;
  return root !== undefined && !/\/(\.|node_modules(\/|$))/.test(uri.path.slice(root.path.length));
}
