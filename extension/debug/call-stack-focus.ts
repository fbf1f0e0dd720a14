// Works around a race in VS Code. Unless a stop is answered at once, the Call Stack fetches the thread's frames a second
// time. The frame with the focus is then no longer one of its rows, and the previous rank stays highlighted.
import { setTimeout as delay } from "node:timers/promises";
import type { DebugProtocol } from "@vscode/debugprotocol";
import * as vscode from "vscode";
import { DEBUG_TYPE } from "./sessions";

/** Nothing tells when VS Code has taken in the second answer. */
const RETRY_DELAYS_MS = [150, 500, 1500];

async function leaveFrame(staleId: number): Promise<void> {
  // The command moves the keyboard's focus to the editor, as the stop itself does under this setting.
  if (!vscode.workspace.getConfiguration("debug").get("focusEditorOnBreak", true)) return;
  for (const delayMs of RETRY_DELAYS_MS) {
    await delay(delayMs);
    const item = vscode.debug.activeStackItem;
    if (item instanceof vscode.DebugStackFrame && item.frameId === staleId) {
      await vscode.commands.executeCommand("workbench.action.debug.callStackTop");
    }
  }
}

function createDebugAdapterTracker(): vscode.DebugAdapterTracker {
  /** The latest stop that took the focus: the requests for its top frame, and the id in the latest answer. */
  let stop: { threadId: number; requests: number[]; topId?: number } | undefined;
  return {
    onWillReceiveMessage({ seq, command, arguments: args }: DebugProtocol.Request) {
      if (command === "stackTrace" && args.threadId === stop?.threadId && !args.startFrame) stop?.requests.push(seq);
    },
    onDidSendMessage({ event, body, request_seq }: DebugProtocol.Event & DebugProtocol.Response) {
      if (event === "stopped" && !body.preserveFocusHint) stop = { threadId: body.threadId, requests: [] };
      if (!stop?.requests.includes(request_seq)) return;
      if (stop.topId !== undefined) void leaveFrame(stop.topId);
      stop.topId = body?.stackFrames?.[0]?.id;
    },
  };
}

export function registerCallStackFocus(): vscode.Disposable {
  return vscode.debug.registerDebugAdapterTrackerFactory(DEBUG_TYPE, { createDebugAdapterTracker });
}
