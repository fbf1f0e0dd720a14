import * as vscode from "vscode";
import type { StackNode, ThreadState } from "../../debug-adapter/protocol";
import type { Finding } from "../../runtime/analysis/report";
import { formatSite } from "../../runtime/analysis/text";
import { registerCommands } from "../commands";
import { type Row, SessionTree } from "./session-tree";
import type { Sessions } from "./sessions";

const ICONS: Record<ThreadState["status"] | "frozen", [icon: string, color: string]> = {
  running: ["play", "debugIcon.startForeground"],
  blocked: ["watch", "list.warningForeground"],
  paused: ["debug-pause", "debugIcon.pauseForeground"],
  frozen: ["lock", "debugIcon.pauseForeground"],
  finished: ["check", "disabledForeground"],
  failed: ["error", "list.errorForeground"],
};

function rankRow({ threadId, name, status, frozen, site, waiting }: ThreadState): Row {
  const kind = frozen ? "frozen" : status;
  const [icon, color] = ICONS[kind];
  const place = site ? `at ${formatSite(site)}` : "";
  return {
    threadId,
    kind,
    label: name,
    // The view is narrow, and what a rank waits for says more than that it is paused.
    description: waiting ? `${frozen ? "frozen " : ""}${waiting}` : `${kind} ${place}`.trim(),
    site: site ?? undefined,
    icon: new vscode.ThemeIcon(icon, new vscode.ThemeColor(color)),
  };
}

function stackRow({ name, site, who, children }: StackNode): Row {
  const description = `${name} ${formatSite(site)}`;
  return { label: who, description, site, children: children.map(stackRow), expanded: true };
}

/** VS Code opens its debug sidebar at a breakpoint, but not at an exception, which is how a finding stops. */
function revealAtFinding({ session, event, body }: vscode.DebugSessionCustomEvent): void {
  if (event !== "rankscope/findings" || session.configuration.noDebug) return;
  const isError = (body.findings as Finding[]).some(({ severity }) => severity === "error");
  if (isError && vscode.workspace.getConfiguration("debug").get("openDebug") === "openOnDebugBreak") {
    void vscode.commands.executeCommand("rankscope.ranks.focus", { preserveFocus: true });
  }
}

/** The views of ranks, messages, communicators and merged stacks. */
export function registerViews(sessions: Sessions): vscode.Disposable {
  const adapterTree = (view: "messages" | "communicators"): SessionTree =>
    new SessionTree(view, sessions, async () => {
      const { nodes } = await sessions.request("rankscope/tree", { view });
      return nodes.map((node) => ({ ...node, expanded: view === "messages" }));
    });
  return vscode.Disposable.from(
    new SessionTree("ranks", sessions, ({ threads }) => threads.map(rankRow)),
    adapterTree("messages"),
    adapterTree("communicators"),
    new SessionTree("stacks", sessions, async () => {
      const { roots } = await sessions.request("rankscope/mergedStacks", {});
      return roots.map(stackRow);
    }),
    vscode.debug.onDidReceiveDebugSessionCustomEvent(revealAtFinding),
    registerCommands({ showMergedStacks: () => vscode.commands.executeCommand("rankscope.stacks.focus") }),
  );
}
