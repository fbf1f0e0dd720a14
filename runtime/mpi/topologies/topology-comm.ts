import { NULL_PEER, type Topology } from "../../trace/events";
import { type CommState, stateOf } from "../communicators/comm-state";
import { PROC_NULL } from "../constants";
import { between, integer, integers, MAX_INT, WHOLE } from "../core/arguments";
import { local, noteArguments, noted, tracedOn } from "../core/calls";
import { counted, listed, STATE } from "../core/described";
import { subgrid } from "./creation";
import { coordsOf, rankAt, shifted } from "./grid";
import { TopologyComm } from "./neighbour-comm";
import { neighboursOf } from "./neighbours";

type Of<Kind> = Extract<Topology, { kind: Kind }>;
type Outline = { what: string; where: string; fields: Record<string, unknown> };

const CART_GET = "MPI_Cart_get";
const GRAPH_GET = "MPI_Graph_get";
const DIST_GRAPH_GET = "MPI_Dist_graph_neighbors";

const gridOf = (comm: CommState): Of<"cart"> => comm.topology as Of<"cart">;
const graphOf = (comm: CommState): Of<"graph"> => comm.topology as Of<"graph">;
const edgesOf = (comm: CommState): Of<"dist-graph"> => comm.topology as Of<"dist-graph">;

function query<T>(member: TopologyComm, method: string, name: string, body: (comm: CommState) => T): T {
  const comm = stateOf(member);
  return tracedOn(local(method, name), comm.handle, () => body(comm.live()));
}

/** A communicator whose ranks form a grid, from `createCart`. */
export class CartComm extends TopologyComm {
  /** MPI_Cart_get: the size of each dimension. */
  get dims(): readonly number[] {
    return gridOf(this[STATE].live(CART_GET)).dims;
  }

  /** MPI_Cart_get: whether each dimension wraps around. */
  get periods(): readonly boolean[] {
    return gridOf(this[STATE].live(CART_GET)).periods;
  }

  /** MPI_Cart_get: this rank's coordinates. */
  get coords(): readonly number[] {
    return coordsOf(gridOf(this[STATE].live(CART_GET)), this.rank);
  }

  /** MPI_Cart_coords: the coordinates of `rank`. */
  coordsOf(rank: number): number[] {
    return query(this, "coordsOf", "MPI_Cart_coords", (comm) =>
      noted({ rank }, coordsOf(gridOf(comm), comm.rank(rank, "rank"))),
    );
  }

  /** MPI_Cart_rank: the rank at `coords`, which wrap around in periodic dimensions. */
  rankAt(coords: ArrayLike<number>): number {
    return query(this, "rankAt", "MPI_Cart_rank", (comm) => {
      const grid = gridOf(comm);
      const place = integers(coords, "coords", WHOLE, [grid.dims.length, "dimension"]);
      grid.dims.forEach((extent, d) => {
        if (!grid.periods[d]) integer(place[d], `coords[${d}], which does not wrap around,`, between(0, extent - 1));
      });
      return noted({ coords: place }, rankAt(grid, place));
    });
  }

  /** MPI_Cart_shift: the ranks `displacement` steps behind and ahead in dimension `direction`, or PROC_NULL. */
  shift(direction: number, displacement: number): { source: number; dest: number } {
    return query(this, "shift", "MPI_Cart_shift", (comm) => {
      const grid = gridOf(comm);
      integer(direction, "direction", between(0, grid.dims.length - 1, "MPI_ERR_DIMS"));
      integer(displacement, "displacement", between(-MAX_INT, MAX_INT));
      const ends = [-displacement, displacement].map((steps) => shifted(grid, comm.context.rank, direction, steps));
      const shown = ends.map((rank) => (rank === NULL_PEER ? "PROC_NULL" : rank));
      noteArguments({ direction, displacement, source: shown[0], dest: shown[1] });
      const [source, dest] = ends.map((rank) => (rank === NULL_PEER ? PROC_NULL : rank));
      return { source, dest };
    });
  }

  /** MPI_Cart_sub: cuts the grid into smaller ones that keep the dimensions marked true. Collective. */
  sub(remainDims: readonly boolean[]): CartComm {
    const comm = stateOf(this);
    return subgrid(comm, gridOf(comm), remainDims);
  }

  /** @internal */
  protected override outline(): Outline {
    const grid = gridOf(this[STATE]);
    const { dims, periods } = grid;
    const coords = coordsOf(grid, this[STATE].context.rank);
    return {
      what: `Cart ${dims.join("x") || "of no dimensions"} periodic ${listed(periods)}`,
      where: ` at (${coords})`,
      fields: { dims, periods, coords },
    };
  }
}

/** A communicator whose ranks form a graph that all of them know, from `createGraph`. */
export class GraphComm extends TopologyComm {
  /** MPI_Graph_get: where each node's neighbours end in `edges`. */
  get index(): readonly number[] {
    return graphOf(this[STATE].live(GRAPH_GET)).index;
  }

  /** MPI_Graph_get: all nodes' neighbours, node by node. */
  get edges(): readonly number[] {
    return graphOf(this[STATE].live(GRAPH_GET)).edges;
  }

  /** MPI_Graph_neighbors: the neighbours of `rank`. */
  neighborsOf(rank: number): number[] {
    return query(this, "neighborsOf", "MPI_Graph_neighbors", (comm) =>
      noted({ rank }, [...neighboursOf(graphOf(comm), comm.rank(rank, "rank")).sources]),
    );
  }

  /** @internal */
  protected override outline(): Outline {
    const graph = graphOf(this[STATE]);
    const { sources: neighbours } = neighboursOf(graph, this[STATE].context.rank);
    return {
      what: `Graph of ${counted(graph.index.length, "node")}`,
      where: ` with neighbours ${listed(neighbours)}`,
      fields: { index: graph.index, edges: graph.edges, neighbours },
    };
  }
}

/** A communicator whose ranks each know their own edges of a directed graph, from `createDistGraph` or its adjacent form. */
export class DistGraphComm extends TopologyComm {
  /** MPI_Dist_graph_neighbors: the ranks that have an edge to this one. */
  get sources(): readonly number[] {
    return edgesOf(this[STATE].live(DIST_GRAPH_GET)).sources;
  }

  /** MPI_Dist_graph_neighbors: the ranks that this one has an edge to. */
  get destinations(): readonly number[] {
    return edgesOf(this[STATE].live(DIST_GRAPH_GET)).destinations;
  }

  /** @internal */
  protected override outline(): Outline {
    const { sources, destinations } = edgesOf(this[STATE]);
    return {
      what: `Distributed graph of ${counted(this[STATE].peers, "node")}`,
      where: ` from ${listed(sources)} to ${listed(destinations)}`,
      fields: { sources, destinations },
    };
  }
}
