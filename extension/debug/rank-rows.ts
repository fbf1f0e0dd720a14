// How ranks are described and grouped in MPI Ranks and in the rank picker.
import { laneOfThread, type ThreadState } from "../../debug-adapter/protocol";
import { formatLanes, formatSite, groupBy } from "../../runtime/analysis/text";

/** Beyond this many rows, ranks in the same call are grouped although they wait for different peers. */
const MOST_ROWS = 6;

export type RankKind = ThreadState["status"] | "frozen";

export interface RankGroup {
  /** "Ranks 0-2, 5". */
  name: string;
  description: string;
  kind: RankKind;
  threads: ThreadState[];
}

export function byRank(a: ThreadState, b: ThreadState): number {
  return a.rank - b.rank || a.threadId - b.threadId;
}

export function kindOf({ status, frozen }: ThreadState): RankKind {
  return frozen ? "frozen" : status;
}

/** The view is narrow, and what a rank waits for says more than that it is paused. */
export function describeThread(thread: ThreadState): string {
  const { frozen, site, call, waiting } = thread;
  const place = site ? ` at ${formatSite(site)}` : "";
  if (!waiting) return kindOf(thread) + place;
  return `${frozen ? "frozen " : ""}${waiting}${waiting === `in ${call}` ? place : ""}`;
}

/** Leaves out whom the thread waits for. */
function describeCall(thread: ThreadState): string {
  return describeThread({ ...thread, waiting: thread.call ? `in ${thread.call}` : "" });
}

/** Threads that are in the same state on the same line, ordered by their lowest rank. */
export function groupThreads(threads: readonly ThreadState[]): RankGroup[] {
  const sorted = threads.toSorted(byRank);
  const groupsBy = (describe: (thread: ThreadState) => string): ThreadState[][] => [
    ...groupBy(sorted, (thread) =>
      JSON.stringify([kindOf(thread), thread.site?.file, thread.site?.line, describe(thread)]),
    ).values(),
  ];
  const exact = groupsBy(describeThread);
  return (exact.length <= MOST_ROWS ? exact : groupsBy(describeCall)).map((group) => {
    const [first] = group;
    const isAlike = group.every((thread) => describeThread(thread) === describeThread(first));
    return {
      name: formatLanes(group.map(({ threadId }) => laneOfThread(threadId))).replace("r", "R"),
      description: isAlike ? describeThread(first) : describeCall(first),
      kind: kindOf(first),
      threads: group,
    };
  });
}
