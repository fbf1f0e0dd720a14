import * as vscode from "vscode";
import type { Buffering } from "../../runtime/trace/header";
import { registerCommands } from "../commands";
import { onAdapterEvent, type Sessions } from "./sessions";

const CHOICES: (vscode.QuickPickItem & { buffering: Buffering })[] = [
  {
    buffering: "none",
    label: "Buffering off",
    detail: "A send waits for its receive, and a collective for all ranks. A correct program still finishes.",
  },
  {
    buffering: "eager",
    label: "Buffering on",
    detail: "A short send returns at once, as under Run and in most MPI libraries.",
  },
];

/** The status-bar switch that says whether the session buffers sends, and restarts it the other way. */
export function registerBuffering(sessions: Sessions): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("buffering", vscode.StatusBarAlignment.Left, 18);
  item.name = "Rankscope: Buffering";
  item.command = "rankscope.pickBuffering";
  /** The sessions that have hung with buffering off, where the switch is worth pointing at. */
  const hung = new WeakSet<vscode.DebugSession>();

  function draw(): void {
    const state = sessions.debugState;
    const choice = state?.mode === "live" && CHOICES.find(({ buffering }) => buffering === state.buffering);
    if (!choice) {
      item.hide();
      return;
    }
    item.text = `$(inbox) ${choice.label}`;
    item.tooltip = `${choice.detail} Click to switch.`;
    const session = vscode.debug.activeDebugSession;
    const isSuspect = session && hung.has(session) && choice.buffering === "none";
    item.backgroundColor = isSuspect ? new vscode.ThemeColor("statusBarItem.warningBackground") : undefined;
    item.show();
  }

  async function pickBuffering(): Promise<void> {
    const current = sessions.state?.buffering;
    const items = CHOICES.map((choice) => ({
      ...choice,
      description: choice.buffering === current ? "current" : "restarts the program",
    }));
    const picked = await vscode.window.showQuickPick(items, { placeHolder: "Are sends buffered in this session?" });
    if (!picked || picked.buffering === current) return;
    await vscode.workspace.saveAll();
    await sessions.request("rankscope/setBuffering", { buffering: picked.buffering });
  }

  return vscode.Disposable.from(
    item,
    sessions.onDidChange(draw),
    onAdapterEvent("rankscope/unbufferedHang", (_, session) => {
      hung.add(session);
      draw();
    }),
    registerCommands({ pickBuffering }),
  );
}
