// Views of all ranks at once.
import { alignColumns, formatLanes, formatRanges, formatRanks, formatSite, groupBy } from "../../runtime/analysis/text";
import { type Lane, rankOf, threadOf } from "../../runtime/trace/lane";
import type { Debuggee, StackEntry, ThreadView } from "../debuggee";
import { laneName, waitingText } from "../mpi/lanes";
import type { ClientPaths } from "../paths";
import {
  type LineLabel,
  laneOfThread,
  type RequestResult,
  type SessionState,
  type StackNode,
  type StepScope,
  type ThreadState,
  threadIdOf,
} from "../protocol";

/** A label names at most this many different waits. In a ring, each rank waits for another. */
const MAX_LABEL_PARTS = 3;

export function threadName({ lane, frozen }: ThreadView): string {
  return laneName(lane) + (frozen ? " (frozen)" : "");
}

export function sessionState(debuggee: Debuggee, stepScope: StepScope, paths: ClientPaths): SessionState {
  const snapshot = debuggee.snapshot();
  const threads = debuggee.threads().map(({ lane, status, frozen, stop }): ThreadState => {
    const { call = null, failure = null } = snapshot.lane(lane) ?? {};
    const failedAt = failure && "frames" in failure ? failure.frames[0] : undefined;
    const isShown = stop && (status !== "finished" || stop.fault);
    const site = (isShown ? debuggee.stack(lane)[0]?.site : status === "blocked" ? call?.site : failedAt) ?? null;
    const isWaiting = status === "blocked" || status === "paused";
    return {
      ...{ threadId: threadIdOf(lane), rank: rankOf(lane), name: laneName(lane), status, frozen },
      site: site && paths.site({ file: site.file, line: site.line, column: site.column }),
      call: isWaiting ? (call?.name ?? null) : null,
      waiting: isWaiting ? waitingText(snapshot, lane) : "",
    };
  });
  const { mode, timeNs, focus } = debuggee;
  return {
    ...{ mode, threads, labels: labelsOf(threads), stepScope, timeNs },
    currentThreadId: focus === null ? undefined : threadIdOf(focus),
    buffering: snapshot.model.header.settings.buffering,
  };
}

function labelsOf(threads: readonly ThreadState[]): LineLabel[] {
  const placed = threads.flatMap(({ site, ...thread }) => (site ? { ...thread, site } : []));
  return [...groupBy(placed, ({ site }) => `${site.line}:${site.file}`).values()].map((here) => {
    const noteOf = ({ status, waiting }: ThreadState): string =>
      status === "failed" || status === "finished" ? status : waiting;
    let groups = groupBy(here, noteOf);
    if (groups.size > MAX_LABEL_PARTS) groups = groupBy(here, (thread) => noteOf(thread).replace(/,.*/, ""));
    const parts = [...groups].map(([note, group]) => {
      const threadIds = group.map(({ threadId }) => threadId);
      return { threadIds, text: `${formatLanes(threadIds.map(laneOfThread))} ${note}`.trimEnd() };
    });
    const { file, line } = here[0].site;
    const text = parts.map((part) => part.text).join(" · ");
    return { file, line, threadIds: here.map(({ threadId }) => threadId), text, parts };
  });
}

export async function evaluateAll(
  debuggee: Debuggee,
  expression: string,
): Promise<RequestResult<"rankscope/evaluateAll">> {
  const evaluate = async ({
    lane,
    status,
  }: ThreadView): Promise<{ rank: number; value: string; failed: boolean; key: string }> => {
    try {
      const frame = debuggee.stack(lane).find(({ live }) => live)?.live;
      if (!frame) throw new Error(status === "paused" ? "(has no variables)" : `(${status})`);
      // Compare whole values, not the shortened texts.
      const { text, digest } = await frame.evaluate(expression, "digest");
      return { rank: lane, value: text, failed: false, key: `${digest}:${text}` };
    } catch (error) {
      return { rank: lane, value: (error as Error).message, failed: true, key: (error as Error).message };
    }
  };
  const mains = debuggee.threads().filter(({ lane }) => threadOf(lane) === 0);
  const groups = groupBy(await Promise.all(mains.map(evaluate)), ({ key }) => key);
  const rows = [...groups.values()].map((group) => {
    const ranks = group.map(({ rank }) => rank);
    return { ranks, ranksText: formatRanges(ranks), value: group[0].value, failed: group[0].failed };
  });
  return { rows, text: table(rows.map(({ ranks, value }) => [formatRanks(ranks), value])) };
}

export function mergedStacks(debuggee: Debuggee, paths: ClientPaths): RequestResult<"rankscope/mergedStacks"> {
  const merge = (stacks: { lane: Lane; frames: StackEntry[] }[], depth: number): StackNode[] => {
    const deep = stacks.filter(({ frames }) => frames.length > depth);
    const groups = groupBy(deep, ({ frames }) => {
      const { name, site } = frames[depth];
      return `${name}:${site.line}:${site.file}`;
    });
    return [...groups.values()].map((group) => {
      const { name, site } = group[0].frames[depth];
      const lanes = group.map(({ lane }) => lane);
      const children = merge(group, depth + 1);
      return { name, site: paths.site(site), threadIds: lanes.map(threadIdOf), who: formatLanes(lanes), children };
    });
  };
  const snapshot = debuggee.snapshot();
  const stacks = debuggee.threads().map(({ lane, status }) => {
    const call = snapshot.lane(lane)?.call;
    const frames = debuggee.stack(lane).toReversed();
    const isInside = call?.site && status !== "running" && frames.at(-1)?.name !== call.name;
    return { lane, frames: isInside ? [...frames, { name: call.name, site: call.site }] : frames };
  });
  const roots = merge(stacks, 0);
  const lines = (node: StackNode, depth: number): string[][] => [
    ["  ".repeat(Math.min(depth, 20)) + node.name, formatSite(node.site), node.who],
    ...node.children.flatMap((child) => lines(child, depth + 1)),
  ];
  return { roots, text: table(roots.flatMap((root) => lines(root, 0))) || "No rank is paused or blocked." };
}

function table(cells: string[][]): string {
  return alignColumns(cells)
    .map((line) => line.join("   "))
    .join("\n");
}
