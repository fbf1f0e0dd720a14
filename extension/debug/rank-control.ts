import * as vscode from "vscode";
import { registerCommands } from "../commands";
import type { Sessions } from "./sessions";

/** The Call Stack's menu passes a thread id, the Ranks view its row, and the toolbar something else or nothing. */
function threadIdOf(target: unknown): number | undefined {
  const id = typeof target === "object" && target !== null && "threadId" in target ? target.threadId : target;
  return typeof id === "number" ? id : undefined;
}

/** The commands that move or hold single ranks. */
export function registerRankControl(sessions: Sessions): vscode.Disposable {
  async function move(command: "rankscope/continueThread" | "rankscope/runToMpiCall", target: unknown): Promise<void> {
    const threadId = threadIdOf(target) ?? sessions.selectedThreadId;
    if (threadId === undefined) throw new Error("Select a paused rank in the Call Stack first.");
    await sessions.request(command, { threadId });
  }

  async function pickThreads(toFreeze: boolean): Promise<number[]> {
    const items = (sessions.state?.threads ?? [])
      .filter(({ frozen, status }) => frozen !== toFreeze && status !== "finished")
      .map(({ threadId, name, waiting }) => ({
        threadId,
        label: name,
        description: waiting,
        picked: !toFreeze || threadId === sessions.selectedThreadId,
      }));
    if (items.length === 0) throw new Error(toFreeze ? "No rank is left to freeze." : "No rank is frozen.");
    const placeHolder = toFreeze ? "Ranks that stay put until they are thawed" : "Ranks that may move again";
    const picked = await vscode.window.showQuickPick(items, { canPickMany: true, placeHolder });
    return (picked ?? []).map(({ threadId }) => threadId);
  }

  async function setFrozen(frozen: boolean, target: unknown): Promise<void> {
    const threadId = threadIdOf(target);
    const threadIds = threadId === undefined ? await pickThreads(frozen) : [threadId];
    if (threadIds.length > 0) await sessions.request("rankscope/freeze", { threadIds, frozen });
  }

  return registerCommands({
    continueRank: (target: unknown) => move("rankscope/continueThread", target),
    runToMpiCall: (target: unknown) => move("rankscope/runToMpiCall", target),
    freeze: (target: unknown) => setFrozen(true, target),
    thaw: (target: unknown) => setFrozen(false, target),
  });
}
