import * as vscode from "vscode";
import type { StepScope } from "../../debug-adapter/protocol";
import { formatRanks } from "../../runtime/analysis/text";
import { registerCommands } from "../commands";
import type { Sessions } from "./sessions";

interface ScopeItem extends vscode.QuickPickItem {
  scope: StepScope;
}

const SELECTED: ScopeItem = { label: "Selected rank", description: "the others do not move", scope: { kind: "rank" } };
const ALL: ScopeItem = { label: "All ranks", description: "each takes one step", scope: { kind: "all" } };

/** The status-bar switch, and the commands, that say who moves in a step. */
export function registerStepScope(sessions: Sessions): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("stepScope", vscode.StatusBarAlignment.Left, 20);
  item.name = "Rankscope: Who Steps";
  item.tooltip = "Choose which ranks a step moves";
  item.command = "rankscope.pickStepScope";
  const communicatorNames = new Map<string, string>();

  function nameOf(scope: StepScope): string {
    if (scope.kind === "communicator") return communicatorNames.get(scope.id) ?? "one communicator";
    return (scope.kind === "all" ? ALL : SELECTED).label.toLowerCase();
  }

  function draw(): void {
    const state = sessions.debugState;
    if (!state) {
      item.hide();
      return;
    }
    const frozen = state.threads.filter((thread) => thread.frozen).length;
    item.text = `$(debug-step-over) Step: ${nameOf(state.stepScope)}${frozen > 0 ? ` $(lock) ${frozen} frozen` : ""}`;
    item.show();
  }

  async function communicatorItems(): Promise<ScopeItem[]> {
    const { communicators } = await sessions.request("rankscope/communicators", {
      threadId: sessions.currentThread?.threadId,
    });
    return communicators.map(({ id, name, members }) => {
      communicatorNames.set(id, name);
      return { label: name, description: `world ${formatRanks(members)}`, scope: { kind: "communicator", id } };
    });
  }

  async function choose(choice: ScopeItem | undefined): Promise<void> {
    if (choice) await sessions.request("rankscope/setStepScope", { scope: choice.scope });
  }

  async function pick(fixed: ScopeItem[]): Promise<void> {
    const items = [...fixed, ...(await communicatorItems())];
    await choose(await vscode.window.showQuickPick(items, { placeHolder: "Which ranks does a step move?" }));
  }

  return vscode.Disposable.from(
    item,
    sessions.onDidChange(draw),
    registerCommands({
      pickStepScope: () => pick([SELECTED, ALL]),
      stepCommunicator: () => pick([]),
      stepSelectedRank: () => choose(SELECTED),
      stepAllRanks: () => choose(ALL),
    }),
  );
}
