// The calls that make communicators with a topology.
import { sum } from "../buffers/bytes";
import type { Comm } from "../communicators/comm";
import type { CommState } from "../communicators/comm-state";
import { createComm, joining } from "../communicators/creation";
import { between, COUNT, type Domain, flag, flags, integers, MAX_INT } from "../core/arguments";
import { communicating, noteArguments } from "../core/calls";
import { listed } from "../core/described";
import { mpiError } from "../core/errors";
import { distributeEdges } from "./edges";
import { coordsOf, type Grid, product } from "./grid";

function ranksBelow(size: number): Domain {
  return between(0, size - 1, "MPI_ERR_RANK");
}

export function createCart<T extends Comm>(
  comm: CommState,
  sizes: unknown,
  wraps: unknown,
  reorder: unknown,
): T | null {
  return createComm(comm, communicating("createCart", "MPI_Cart_create"), () => {
    const dims = Object.freeze(integers(sizes, "dims", between(1, MAX_INT, "MPI_ERR_DIMS")));
    const periods = Object.freeze(flags(wraps, "periods", [dims.length, "dimension"]));
    const places = product(dims);
    if (places > comm.peers) {
      const message = `a grid of ${listed(dims)} needs ${places} ranks, but ${comm.label} has ${comm.peers}`;
      throw mpiError("MPI_ERR_DIMS", message, { help: "run more ranks, or let MPI.dimsCreate choose the sizes." });
    }
    return {
      creation: joining(comm.context.members.slice(0, places)),
      facts: { same: { dims, periods, reorder: flag(reorder, "reorder") } },
      topology: { kind: "cart", dims, periods },
    };
  });
}

export function subgrid<T extends Comm>(comm: CommState, grid: Grid, remain: unknown): T {
  return createComm(comm, communicating("sub", "MPI_Cart_sub"), () => {
    const remainDims = flags(remain, "remainDims", [grid.dims.length, "dimension"]);
    const kept = <Item>(items: readonly Item[]): readonly Item[] =>
      Object.freeze(items.filter((_, d) => remainDims[d]));
    const mine = coordsOf(grid, comm.context.rank);
    const members = comm.context.members.filter((_, rank) =>
      coordsOf(grid, rank).every((coord, d) => remainDims[d] || coord === mine[d]),
    );
    return {
      creation: joining(members),
      facts: { same: { remainDims } },
      topology: { kind: "cart", dims: kept(grid.dims), periods: kept(grid.periods) },
    };
  });
}

export function createGraph<T extends Comm>(
  comm: CommState,
  ends: unknown,
  links: unknown,
  reorder: unknown,
): T | null {
  return createComm(comm, communicating("createGraph", "MPI_Graph_create"), () => {
    const index = Object.freeze(integers(ends, "index", between(0)));
    if (index.length > comm.peers) {
      throw mpiError("MPI_ERR_ARG", `index has ${index.length} nodes, but ${comm.label} has only ${comm.peers} ranks`);
    }
    const decrease = index.findIndex((end, node) => end < index[node - 1]);
    if (decrease >= 0) {
      throw mpiError("MPI_ERR_ARG", `index[${decrease}] is ${index[decrease]}, but index must not decrease`, {
        help: "index[i] counts the neighbours of nodes 0 to i together.",
      });
    }
    const length = [index.at(-1) ?? 0, "neighbour that index counts"] as const;
    const edges = Object.freeze(integers(links, "edges", ranksBelow(index.length), length));
    return {
      creation: joining(comm.context.members.slice(0, index.length)),
      facts: { same: { index, edges, reorder: flag(reorder, "reorder") } },
      topology: { kind: "graph", index, edges },
    };
  });
}

export function createDistGraphAdjacent<T extends Comm>(
  comm: CommState,
  from: unknown,
  to: unknown,
  reorder: unknown,
): T {
  return createComm(comm, communicating("createDistGraphAdjacent", "MPI_Dist_graph_create_adjacent"), () => {
    const sources = Object.freeze(integers(from, "sources", ranksBelow(comm.peers)));
    const destinations = Object.freeze(integers(to, "destinations", ranksBelow(comm.peers)));
    return {
      creation: joining(comm.context.members),
      facts: { sources, destinations, same: { reorder: flag(reorder, "reorder") } },
      topology: { kind: "dist-graph", sources, destinations },
    };
  });
}

export function createDistGraph<T extends Comm>(
  comm: CommState,
  given: { sources: unknown; degrees: unknown; destinations: unknown },
  reorder: unknown,
): T {
  return createComm(comm, communicating("createDistGraph", "MPI_Dist_graph_create"), () => {
    const ranks = ranksBelow(comm.peers);
    const sources = integers(given.sources, "sources", ranks);
    const degrees = integers(given.degrees, "degrees", COUNT, [sources.length, "source"]);
    const destinations = integers(given.destinations, "destinations", ranks, [
      sum(degrees),
      "edge that degrees counts",
    ]);
    noteArguments({ sources, degrees, destinations });
    const origins = sources.flatMap((source, i) => new Array<number>(degrees[i]).fill(source));
    return {
      creation: joining(comm.context.members),
      facts: { same: { reorder: flag(reorder, "reorder") } },
      topology: (fingerprint) => distributeEdges(comm, origins, destinations, fingerprint),
    };
  });
}
