// Which rank the user is on: the status bar names it and picks another, and MPI Ranks marks it.
import * as vscode from "vscode";
import { laneOfThread, type ThreadState } from "../../debug-adapter/protocol";
import { plural } from "../../runtime/analysis/text";
import { threadOf } from "../../runtime/trace/lane";
import { registerCommands } from "../commands";
import { type NumberItem, pickNumber } from "../pick-number";
import { byRank, describeThread, groupThreads, kindOf, type RankGroup, type RankKind } from "./rank-rows";
import { type Row, SessionTree } from "./session-tree";
import type { Sessions } from "./sessions";

const ICONS: Record<RankKind | "current", [icon: string, color: string]> = {
  current: ["debug-stackframe", "debugIcon.breakpointCurrentStackframeForeground"],
  running: ["play", "debugIcon.startForeground"],
  blocked: ["watch", "list.warningForeground"],
  paused: ["debug-pause", "debugIcon.pauseForeground"],
  frozen: ["lock", "debugIcon.pauseForeground"],
  finished: ["check", "disabledForeground"],
  failed: ["error", "list.errorForeground"],
};

/** A refusal, such as for a rank that has finished, is too small a matter for a notification. */
export async function selectThread(sessions: Sessions, threadId: number): Promise<void> {
  await sessions
    .request("rankscope/selectThread", { threadId })
    .catch((error: Error) => vscode.window.setStatusBarMessage(error.message, 4000));
}

/**
 * A command for each thread. VS Code forgets the arguments of a row's command whenever the view is refreshed, so a
 * click while ranks move would be lost.
 */
class SelectCommands implements vscode.Disposable {
  private readonly registered = new Map<string, vscode.Disposable>();

  constructor(private readonly sessions: Sessions) {}

  of({ threadId }: ThreadState): vscode.Command {
    const command = `_rankscope.selectThread.${threadId}`;
    if (!this.registered.has(command)) {
      const select = (): Promise<void> => selectThread(this.sessions, threadId);
      this.registered.set(command, vscode.commands.registerCommand(command, select));
    }
    return { title: "Select Rank", command };
  }

  dispose(): void {
    for (const registration of this.registered.values()) registration.dispose();
  }
}

function rowOf(group: RankGroup, current: ThreadState | undefined, commands: SelectCommands): Row {
  const { name, description, kind, threads } = group;
  const hasCurrent = current !== undefined && threads.includes(current);
  const [icon, color] = ICONS[hasCurrent ? "current" : kind];
  const threadIds = threads.map(({ threadId }) => threadId);
  const selected = hasCurrent ? current : threads[0];
  const members = threads.length > 1 ? threads.flatMap((thread) => groupThreads([thread])) : [];
  return {
    id: threadIds.join(),
    label: name,
    description,
    isCurrent: hasCurrent,
    site: selected.site ?? undefined,
    icon: new vscode.ThemeIcon(icon, new vscode.ThemeColor(color)),
    kind: members.length > 0 ? `${kind} ranks` : kind,
    threadIds,
    children: members.map((member) => rowOf(member, current, commands)),
    command: commands.of(selected),
  };
}

function pickThread(sessions: Sessions): Promise<number | undefined> {
  const threads = (sessions.state?.threads ?? []).toSorted(byRank);
  const itemOf = (thread: ThreadState): NumberItem => ({
    value: thread.threadId,
    label: `$(${ICONS[kindOf(thread)][0]}) ${thread.name}`,
    description: describeThread(thread),
  });
  return pickNumber({
    placeholder: "Select a rank, or type its number",
    items: threads.map(itemOf),
    current: sessions.currentThread?.threadId,
    typed(number) {
      const thread = threads.find(({ rank }) => rank === number);
      return thread ? itemOf(thread) : `There is no rank ${number}. The job has ${plural(rankCount(threads), "rank")}.`;
    },
  });
}

function rankCount(threads: readonly ThreadState[]): number {
  return threads.filter(({ threadId }) => threadOf(laneOfThread(threadId)) === 0).length;
}

export function registerCurrentRank(sessions: Sessions): vscode.Disposable {
  const item = vscode.window.createStatusBarItem("currentRank", vscode.StatusBarAlignment.Left, 22);
  item.name = "Rankscope: Current Rank";
  item.tooltip = "The rank that Variables shows and a step moves. Click to select another.";
  item.command = "rankscope.selectRank";
  const commands = new SelectCommands(sessions);

  function draw(): void {
    const threads = sessions.debugState?.threads ?? [];
    const { currentThread } = sessions;
    const count = rankCount(threads);
    item.text = `$(debug-stackframe) ${currentThread ? `${currentThread.name} of ${count}` : plural(count, "rank")}`;
    if (count > 0) item.show();
    else item.hide();
  }

  return vscode.Disposable.from(
    item,
    commands,
    sessions.onDidChange(draw),
    new SessionTree("ranks", sessions, ({ threads }) =>
      groupThreads(threads).map((group) => rowOf(group, sessions.currentThread, commands)),
    ),
    registerCommands({
      async selectRank() {
        const threadId = await pickThread(sessions);
        if (threadId !== undefined) await selectThread(sessions, threadId);
      },
    }),
  );
}
