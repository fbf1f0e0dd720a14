// The data of the array view.
import { communicatorName, coordinatesOf, firstView } from "../../runtime/analysis/model/communicators";
import { type Lane, rankOf, threadOf } from "../../runtime/trace/lane";
import type { ArrayData, Debuggee, LiveFrame, ThreadView } from "../debuggee";
import {
  type ArrayRequest,
  type Grid,
  laneOfThread,
  MAX_ARRAY_VALUES,
  type RankArray,
  type RequestResult,
} from "../protocol";
import { RequestError } from "../request-error";

/** How many of a rank's frames are tried for the expression. */
const MAX_FRAMES = 16;

/** `chosen` is the frame that the request names. */
export async function readArrays(
  debuggee: Debuggee,
  { expression, threadId, start = 0, count, gridId }: ArrayRequest,
  chosen: { lane: Lane; live: LiveFrame } | null,
): Promise<RequestResult<"rankscope/array">> {
  if (debuggee.withoutVariables) throw new RequestError(debuggee.withoutVariables);
  if (typeof expression !== "string" || ![start, count ?? 0].every((n) => Number.isSafeInteger(n) && n >= 0)) {
    throw new RequestError("An array needs an expression, and whole numbers for start and count.");
  }
  const threads = debuggee
    .threads()
    .filter(({ lane }) => (threadId === undefined ? threadOf(lane) === 0 : lane === laneOfThread(threadId)));
  if (threads.length === 0) throw new RequestError("There is no such thread.");
  const share = Math.min(count ?? MAX_ARRAY_VALUES, Math.floor(MAX_ARRAY_VALUES / threads.length));

  const read = async ({ lane, status }: ThreadView): Promise<ArrayData & { problem?: string }> => {
    const own = debuggee.stack(lane).flatMap(({ live }) => live ?? []);
    let problem: string | undefined;
    for (const frame of chosen?.lane === lane ? [chosen.live] : own.slice(0, MAX_FRAMES)) {
      try {
        return await frame.readArray(expression, start, share);
      } catch (error) {
        problem ??= (error as Error).message;
      }
    }
    return { type: "", length: 0, values: [], problem: problem ?? `(${status})` };
  };

  const grids = gridsOf(debuggee);
  const used = grids.find(({ grid }) => grid.id === gridId) ?? grids[0];
  const ranks = await Promise.all(
    threads.map(async (thread): Promise<RankArray> => {
      const rank = rankOf(thread.lane);
      const position = used?.members.indexOf(rank) ?? -1;
      const coordinates = position < 0 ? undefined : coordinatesOf(used.grid.dims, position);
      return { rank, coordinates, ...(await read(thread)) };
    }),
  );
  return { ranks, grid: used?.grid ?? null, grids: grids.map(({ grid }) => grid) };
}

/** The live Cartesian communicators, the largest first. */
function gridsOf(debuggee: Debuggee): { grid: Grid; members: readonly number[] }[] {
  const grids = debuggee
    .snapshot()
    .communicators()
    .flatMap((comm) => {
      const view = firstView(comm);
      if (view?.topology?.kind !== "cart") return [];
      const grid = { id: String(comm.id), name: communicatorName(comm), dims: [...view.topology.dims] };
      return { grid, members: view.local };
    });
  return grids.sort((a, b) => b.members.length - a.members.length);
}
