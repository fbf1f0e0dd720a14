// Collectives among a topology's neighbours.
import { NULL_PEER, type Topology } from "../../trace/events";
import { collective, type Planner } from "../collectives/launch";
import { EVEN, type Shape, single, TYPED, VARYING } from "../collectives/movement";
import { shifted } from "./grid";

/** On a grid they go by dimension, the lower side first. */
export function neighboursOf(
  topology: Topology,
  rank: number,
): { sources: readonly number[]; destinations: readonly number[] } {
  if (topology.kind === "dist-graph") return topology;
  const ranks =
    topology.kind === "graph"
      ? topology.edges.slice(topology.index[rank - 1] ?? 0, topology.index[rank])
      : topology.dims.flatMap((_, d) => [shifted(topology, rank, d, -1), shifted(topology, rank, d, 1)]);
  return { sources: ranks, destinations: ranks };
}

/** With no `sendShape`, all neighbours get the same block. */
function exchanging(sendShape: Shape | null, recvShape: Shape): Planner<[send: unknown, recv: unknown]> {
  return (comm, blocking, sendBuffer, recvBuffer) => {
    const topology = comm.topology as Topology;
    const { sources, destinations } = neighboursOf(topology, comm.context.rank);
    const send = sendShape
      ? sendShape(sendBuffer, "read", [destinations.length, "neighbour"], (i) => destinations[i] === NULL_PEER)
      : single(sendBuffer, "read");
    const recv = recvShape(recvBuffer, "write", [sources.length, "neighbour"], (i) => sources[i] === NULL_PEER);
    const sent = send.outgoing();
    return {
      collective: {
        kind: "neighbours",
        cartesian: topology.kind === "cart",
        sources,
        destinations,
        send: sendShape ? sent : destinations.map(() => sent[0]),
        recv: recv.incoming(blocking, sources.includes(NULL_PEER)),
      },
      facts: { flow: "neighbours", sources, destinations },
      send,
      recv,
      sent,
    };
  };
}

export const neighborAllgather = collective("neighborAllgather", exchanging(null, EVEN));
export const neighborAllgatherv = collective("neighborAllgatherv", exchanging(null, VARYING));
export const neighborAlltoall = collective("neighborAlltoall", exchanging(EVEN, EVEN));
export const neighborAlltoallv = collective("neighborAlltoallv", exchanging(VARYING, VARYING));
export const neighborAlltoallw = collective("neighborAlltoallw", exchanging(TYPED, TYPED));
