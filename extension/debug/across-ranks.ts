import * as vscode from "vscode";
import { formatRanks } from "../../runtime/analysis/text";
import { registerCommands } from "../commands";
import { type Row, SessionTree } from "./session-tree";
import type { Sessions } from "./sessions";

const STORAGE_KEY = "expressionsAcrossRanks";

/** A view like Watch, whose expressions are evaluated on every paused rank. */
export function registerAcrossRanks(sessions: Sessions, storage: vscode.Memento): vscode.Disposable {
  const expressions = new Set(storage.get<string[]>(STORAGE_KEY, []));

  async function rowOf(expression: string): Promise<Row> {
    const row = { label: expression, kind: "expression", expanded: true };
    try {
      const { rows } = await sessions.request("rankscope/evaluateAll", { expression });
      const children = rows.map(({ ranks, value, failed }) => ({
        label: `${formatRanks(ranks)}:`,
        description: value,
        icon: failed ? new vscode.ThemeIcon("circle-slash") : undefined,
      }));
      return { ...row, description: "", children };
    } catch (error) {
      return { ...row, description: (error as Error).message };
    }
  }

  const tree = new SessionTree("values", sessions, () => Promise.all([...expressions].map(rowOf)));

  async function save(): Promise<void> {
    tree.refresh();
    await storage.update(STORAGE_KEY, [...expressions]);
  }

  async function add(): Promise<void> {
    const editor = vscode.window.activeTextEditor;
    const expression = await vscode.window.showInputBox({
      prompt: "An expression to evaluate on every paused rank",
      value: editor?.document.getText(editor.selection),
    });
    if (!expression?.trim()) return;
    expressions.add(expression.trim());
    await save();
    await vscode.commands.executeCommand("rankscope.values.focus");
  }

  return vscode.Disposable.from(
    tree,
    sessions.onDidChangeValues(() => tree.refresh()),
    registerCommands({
      evaluateAcrossRanks: add,
      removeExpression: (row: Row) => expressions.delete(row.label) && save(),
    }),
  );
}
