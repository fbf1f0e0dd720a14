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
  private readonly view: vscode.TreeView<Row>;
  private readonly subscriptions: vscode.Disposable;

  constructor(
    view: string,
    private readonly sessions: Sessions,
    private readonly load: (state: SessionState) => Row[] | Promise<Row[]>,
  ) {
    this.view = vscode.window.createTreeView(`rankscope.${view}`, { treeDataProvider: this });
    this.subscriptions = vscode.Disposable.from(
      this.changed,
      sessions.onDidChange(() => this.refresh()),
      this.view,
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
      const rows = await this.load(state);
      setTimeout(() => this.selectCurrent(rows));
      return rows;
    } catch (error) {
      // In the view, not as a notification: a session that ends fails the requests that are under way.
      return [{ label: (error as Error).message, description: "", icon: new vscode.ThemeIcon("warning") }];
    }
  }

  /** `reveal` needs this, and is used only on rows at the top. */
  getParent(): undefined {
    return undefined;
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

  /** A row that was clicked earlier would stay highlighted, and pass for the current one. */
  private selectCurrent(rows: Row[]): void {
    const current = rows.find(({ isCurrent }) => isCurrent);
    const isStale = this.view.selection.some(({ isCurrent }) => !isCurrent);
    // The rows may have been replaced again by the time that VS Code looks for this one.
    if (current && isStale && this.view.visible) this.view.reveal(current).then(undefined, () => {});
  }
}
