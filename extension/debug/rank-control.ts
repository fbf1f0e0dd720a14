import * as vscode from "vscode";
import { registerCommands } from "../commands";
import type { Row } from "./session-tree";
import type { Sessions } from "./sessions";

/** The Call Stack's menu passes a thread id, MPI Ranks its row, and the toolbar something else or nothing. */
function threadIdsOf(target: unknown): number[] | undefined {
  if (typeof target === "number") return [target];
  return (target as Row | undefined)?.threadIds;
}

/** The commands that move or freeze single ranks. */
export function registerRankControl(sessions: Sessions): vscode.Disposable {
  async function move(command: "rankscope/continueThread" | "rankscope/runToMpiCall", target: unknown): Promise<void> {
    const threadId = threadIdsOf(target)?.[0] ?? sessions.currentThread?.threadId;
    if (threadId === undefined) throw new Error("Select a paused rank first.");
    await sessions.request(command, { threadId });
  }

  async function pickThreads(toFreeze: boolean): Promise<number[]> {
    const items = (sessions.state?.threads ?? [])
      .filter(({ frozen, status }) => frozen !== toFreeze && status !== "finished")
      .map(({ threadId, name, waiting }) => ({
        threadId,
        label: name,
        description: waiting,
        picked: !toFreeze || threadId === sessions.currentThread?.threadId,
      }));
    if (items.length === 0) throw new Error(toFreeze ? "No rank is left to freeze." : "No rank is frozen.");
    const placeHolder = toFreeze ? "Ranks that do not move until they are thawed" : "Ranks that may move again";
    const picked = await vscode.window.showQuickPick(items, { canPickMany: true, placeHolder });
    return (picked ?? []).map(({ threadId }) => threadId);
  }

  async function setFrozen(frozen: boolean, target: unknown): Promise<void> {
    const threadIds = threadIdsOf(target) ?? (await pickThreads(frozen));
    if (threadIds.length > 0) await sessions.request("rankscope/freeze", { threadIds, frozen });
  }

  return registerCommands({
    continueRank: (target: unknown) => move("rankscope/continueThread", target),
    runToMpiCall: (target: unknown) => move("rankscope/runToMpiCall", target),
    freeze: (target: unknown) => setFrozen(true, target),
    thaw: (target: unknown) => setFrozen(false, target),
  });
}
