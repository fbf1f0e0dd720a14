import * as vscode from "vscode";
import type { CustomEvents, StackNode } from "../../debug-adapter/protocol";
import { formatSite } from "../../runtime/analysis/text";
import { registerCommands } from "../commands";
import { type Row, SessionTree } from "./session-tree";
import { onAdapterEvent, type Sessions } from "./sessions";

function stackRow({ name, site, who, children }: StackNode): Row {
  const description = `${name} ${formatSite(site)}`;
  return { label: who, description, site, children: children.map(stackRow), expanded: true };
}

/** VS Code opens its debug sidebar at a breakpoint, but not at an exception, which is how a finding stops. */
function revealAtFinding({ findings }: CustomEvents["rankscope/findings"], session: vscode.DebugSession): void {
  if (session.configuration.noDebug) return;
  const isError = findings.some(({ severity }) => severity === "error");
  if (isError && vscode.workspace.getConfiguration("debug").get("openDebug") === "openOnDebugBreak") {
    void vscode.commands.executeCommand("workbench.debug.action.focusVariablesView", { preserveFocus: true });
  }
}

/** The views of messages, communicators and merged stacks. */
export function registerViews(sessions: Sessions): vscode.Disposable {
  const adapterTree = (view: "messages" | "communicators"): SessionTree =>
    new SessionTree(view, sessions, async () => {
      const { nodes } = await sessions.request("rankscope/tree", { view });
      return nodes.map((node) => ({ ...node, expanded: view === "messages" }));
    });
  return vscode.Disposable.from(
    adapterTree("messages"),
    adapterTree("communicators"),
    new SessionTree("stacks", sessions, async () => {
      const { roots } = await sessions.request("rankscope/mergedStacks", {});
      return roots.map(stackRow);
    }),
    onAdapterEvent("rankscope/findings", revealAtFinding),
    registerCommands({ showMergedStacks: () => vscode.commands.executeCommand("rankscope.stacks.focus") }),
  );
}
