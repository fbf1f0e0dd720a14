import * as vscode from "vscode";
import type { SessionState, TreeNode } from "../../debug-adapter/protocol";
import { formatSite } from "../../runtime/analysis/text";
import { openSiteCommand } from "../sites";
import type { Sessions } from "./sessions";

export interface Row extends TreeNode {
  children?: Row[];
  icon?: vscode.ThemeIcon;
  /** The `viewItem` of the manifest's menus. */
  kind?: string;
  /** Keeps the row folded or unfolded while its label or place changes. */
  id?: string;
  threadIds?: number[];
  isCurrent?: boolean;
  expanded?: boolean;
  /** What a click does. Default: it opens `site`. */
  command?: vscode.Command;
}

/** A view whose rows are fetched again, while it is shown, whenever the session changes. */
export class SessionTree implements vscode.TreeDataProvider<Row>, vscode.Disposable {
  private readonly changed = new vscode.EventEmitter<void>();
  readonly onDidChangeTreeData = this.changed.event;
  private readonly subscriptions: vscode.Disposable;

  constructor(
    view: string,
    private readonly sessions: Sessions,
    private readonly load: (state: SessionState) => Row[] | Promise<Row[]>,
  ) {
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      sessions.onDidChange(() => this.refresh()),
      vscode.window.registerTreeDataProvider(`rankscope.${view}`, this),
    );
  }

  refresh(): void {
    this.changed.fire();
  }

  async getChildren(parent?: Row): Promise<Row[]> {
    if (parent) return parent.children ?? [];
    const { state } = this.sessions;
    if (!state) return [];
    try {
      return await this.load(state);
    } catch (error) {
      // In the view, not as a notification: a session that ends fails the requests that are under way.
      return [{ label: (error as Error).message, description: "", icon: new vscode.ThemeIcon("warning") }];
    }
  }

  getTreeItem(row: Row): vscode.TreeItem {
    const { id, label, description, site, children, icon, kind, isCurrent, expanded, command } = row;
    const { None, Collapsed, Expanded } = vscode.TreeItemCollapsibleState;
    const text = `${label} ${description}`.trim() + (isCurrent ? ", current" : "");
    return {
      id,
      label,
      description,
      iconPath: icon,
      contextValue: kind,
      tooltip: [label, description, site && formatSite(site)].filter(Boolean).join("\n"),
      accessibilityInformation: { label: text },
      command: command ?? (site && openSiteCommand(site)),
      collapsibleState: children?.length ? (expanded ? Expanded : Collapsed) : None,
    };
  }

  dispose(): void {
    this.subscriptions.dispose();
  }
}
