import { NULL_PEER } from "../../trace/events";
import { formatRanks, formatSite } from "../text";
import type { Communicator, CommunicatorView } from "./types";

/** The view of the lowest world rank that has one, which stands for the communicator as a whole. */
export function firstView(comm: Communicator): CommunicatorView | undefined {
  let first: CommunicatorView | undefined;
  for (const view of comm.views.values()) if (!first || view.owner < first.owner) first = view;
  return first;
}

/**
 * "COMM_WORLD", "grid.row", "copy #2" for the second that one line has made, or for want of a name
 * "Comm_split at grid.ts:7". `rank` says whose name for it counts.
 */
export function communicatorName(comm: Communicator, rank = -1): string {
  const view = comm.views.get(rank) ?? firstView(comm);
  const serial = view && view.serial > 1 ? ` #${view.serial}` : "";
  if (view?.name) return view.name + serial;
  if (!view?.madeBy) return `communicator ${comm.id}`;
  const { name, site } = view.madeBy;
  return name.replace(/^MPI_/, "") + (site ? ` at ${formatSite(site)}` : "") + serial;
}

/** A name that no other communicator has, for lists of all ranks' communicators: "grid.row (ranks 2-3)". */
export function communicatorLabel(comm: Communicator, rank = -1): string {
  let world = comm;
  while (world.parent) world = world.parent;
  const isOfAll = world.id === 0 && comm.everyone.length === world.everyone.length;
  return communicatorName(comm, rank) + (isOfAll ? "" : ` (${formatRanks(comm.everyone)})`);
}

/** For use in a sentence: "COMM_WORLD", "`row` (world ranks 0-1)", "the window `halo`". */
export function describeCommunicator(comm: Communicator, rank = -1): string {
  const name = communicatorName(comm, rank);
  if (!comm.parent) return name;
  const isNamed = Boolean((comm.views.get(rank) ?? firstView(comm))?.name);
  const quoted = name.replace(/^(.*?)( #\d+)?$/s, "`$1`$2");
  if (comm.of) return isNamed ? `the ${comm.of} ${quoted}` : `the ${comm.of} from ${name}`;
  const members = `world ${formatRanks(comm.everyone)}`;
  return isNamed ? `${quoted} (${members})` : `the communicator of ${members}`;
}

/** Whether two world ranks are on the same side; always so on an intracommunicator. */
export function onSameSide(comm: Communicator, a: number, b: number): boolean {
  return !comm.remote || comm.views.get(a)?.local === comm.views.get(b)?.local;
}

/** Row-major, as MPI lays out a grid. */
export function coordinatesOf(dims: readonly number[], rank: number): number[] {
  const coordinates = dims.map(() => 0);
  for (let axis = dims.length - 1, rest = rank; axis >= 0; axis--) {
    coordinates[axis] = rest % dims[axis];
    rest = Math.floor(rest / dims[axis]);
  }
  return coordinates;
}

/** Ranks in the communicator. On a grid: below and above along each axis in turn, NULL_PEER beyond an edge. */
export function neighboursOf(view: Pick<CommunicatorView, "topology" | "rank">): {
  sources: readonly number[];
  destinations: readonly number[];
} {
  const { topology, rank } = view;
  if (topology?.kind === "dist-graph") return topology;
  let neighbours: number[] = [];
  if (topology?.kind === "graph") {
    neighbours = topology.edges.slice(topology.index[rank - 1] ?? 0, topology.index[rank]);
  } else if (topology?.kind === "cart") {
    const { dims, periods } = topology;
    const own = coordinatesOf(dims, rank);
    neighbours = dims.flatMap((length, axis) => {
      const stride = dims.slice(axis + 1).reduce((product, dim) => product * dim, 1);
      return [own[axis] - 1, own[axis] + 1].map((to) =>
        periods[axis] || (to >= 0 && to < length) ? rank + (((to + length) % length) - own[axis]) * stride : NULL_PEER,
      );
    });
  }
  return { sources: neighbours, destinations: neighbours };
}
