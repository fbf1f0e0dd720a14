import type { Topology } from "../../trace/events";
import { bytesOf, cut, sum } from "../buffers/bytes";
import type { CommState } from "../communicators/comm-state";
import { run } from "../core/run";
import { finish } from "../point-to-point/transfers";

/**
 * For MPI_Dist_graph_create: tells both ends of each edge, from `origins[i]` to `targets[i]`, and learns this rank's own
 * edges. They come in the order of the ranks that named them, so both ends agree on the order of repeated edges.
 */
export function distributeEdges(
  comm: CommState,
  origins: readonly number[],
  targets: readonly number[],
  fingerprint: number,
): Topology {
  // An entry is the rank at the edge's other end; for an incoming edge, its bitwise complement.
  const byRank = comm.context.members.map((): number[] => []);
  origins.forEach((origin, i) => {
    byRank[origin].push(targets[i]);
    byRank[targets[i]].push(~origin);
  });
  const alltoall = (rows: number[][], counts: number[]): number[] => {
    const received = new Int32Array(sum(counts));
    const send = rows.map((row) => bytesOf(Int32Array.from(row)));
    const recv = cut(
      bytesOf(received),
      counts.map((count) => 4 * count),
    );
    finish(run.engine.collective(comm.context, { kind: "alltoall", uniform: false, send, recv }, fingerprint));
    return [...received];
  };
  const counts = alltoall(
    byRank.map(({ length }) => [length]),
    byRank.map(() => 1),
  );
  const entries = alltoall(byRank, counts);
  return {
    kind: "dist-graph",
    sources: Object.freeze(entries.filter((entry) => entry < 0).map((entry) => ~entry)),
    destinations: Object.freeze(entries.filter((entry) => entry >= 0)),
  };
}
