import type { Buffer } from "../buffers/buffer";
import type { Unused } from "../collectives/collective-comm";
import type { Op } from "../collectives/op";
import { exscan, scan } from "../collectives/reductions";
import * as values from "../collectives/values";
import type { InPlace } from "../constants";
import type { Group } from "../groups/group";
import type { PersistentRequest, Request } from "../point-to-point/request";
import { createCart, createDistGraph, createDistGraphAdjacent, createGraph } from "../topologies/creation";
import type { CartComm, DistGraphComm, GraphComm } from "../topologies/topology-comm";
import { Comm } from "./comm";
import { stateOf } from "./comm-state";
import { create, createGroup, createIntercomm, split, splitType } from "./creation";
import type { Intercomm } from "./intercomm";
import { shrink } from "./recovery";

/** A communicator within one group of ranks, such as COMM_WORLD. */
export class Intracomm extends Comm {
  /** MPI_Scan: rank `i` gets the `send` of ranks 0 to `i`, combined with `op`. */
  scan(send: Buffer | InPlace, recv: Buffer, op: Op): void {
    scan.blocking(this, send, recv, op);
  }

  /** MPI_Exscan: like `scan`, without the rank's own `send`. Rank 0's `recv` stays as it is. */
  exscan(send: Buffer | InPlace, recv: Buffer | Unused, op: Op): void {
    exscan.blocking(this, send, recv, op);
  }

  /** MPI_Iscan: starts a `scan`. */
  iscan(send: Buffer | InPlace, recv: Buffer, op: Op): Request {
    return scan.nonblocking(this, send, recv, op);
  }

  /** MPI_Iexscan: starts an `exscan`. */
  iexscan(send: Buffer | InPlace, recv: Buffer | Unused, op: Op): Request {
    return exscan.nonblocking(this, send, recv, op);
  }

  /** MPI_Scan_init: a persistent `scan`. */
  scanInit(send: Buffer | InPlace, recv: Buffer, op: Op): PersistentRequest {
    return scan.persistent(this, send, recv, op);
  }

  /** MPI_Exscan_init: a persistent `exscan`. */
  exscanInit(send: Buffer | InPlace, recv: Buffer | Unused, op: Op): PersistentRequest {
    return exscan.persistent(this, send, recv, op);
  }

  /** MPI_Bcast of a structured-cloneable value: every rank gets a copy of the root's. */
  bcastValue<T>(value: T | undefined, root: number): T {
    return values.bcastValue(stateOf(this), value, root);
  }

  /** MPI_Gather of values: the root gets them in rank order, and the others null. */
  gatherValue<T>(value: T, root: number): T[] | null {
    return values.gatherValue(stateOf(this), value, root);
  }

  /** MPI_Scatter of values: rank `i` gets the root's `items[i]`. */
  scatterValue<T>(items: readonly T[] | Unused, root: number): T {
    return values.scatterValue(stateOf(this), items, root);
  }

  /** MPI_Allgather of values: every rank gets them all, in rank order. */
  allgatherValue<T>(value: T): T[] {
    return values.allgatherValue(stateOf(this), value);
  }

  /** MPI_Alltoall of values: rank `j` gets `items[j]` of every rank, in rank order. */
  alltoallValue<T>(items: readonly T[]): T[] {
    return values.alltoallValue(stateOf(this), items);
  }

  /**
   * MPI_Reduce of values, in rank order: the root gets the result, and the others null. A predefined Op takes numbers
   * (as doubles), bigints or booleans; a function takes anything.
   */
  reduceValue<T>(value: T, op: Op | ((lower: T, higher: T) => T), root: number): T | null {
    return values.reduceValue(stateOf(this), value, op, root);
  }

  /** MPI_Allreduce of values: a `reduceValue` whose result every rank gets. */
  allreduceValue<T>(value: T, op: Op | ((lower: T, higher: T) => T)): T {
    return values.allreduceValue(stateOf(this), value, op);
  }

  /** MPI_Comm_split: a communicator for each `color`, ordered by `key` and then by rank. Null for UNDEFINED. */
  split(color: number, key = 0): Intracomm | null {
    return split(stateOf(this), color, key);
  }

  /** MPI_Comm_split_type: "shared" joins the ranks that can share memory, those of one machine. Null for UNDEFINED. */
  splitType(type: "shared", key?: number): Intracomm;
  splitType(type: "shared" | number, key?: number): Intracomm | null;
  splitType(type: "shared" | number, key = 0): Intracomm | null {
    return splitType(stateOf(this), type, key);
  }

  /** MPI_Comm_create: a communicator for `group`; null outside it. All ranks call it, maybe with disjoint groups. */
  create(group: Group): Intracomm | null {
    return create(stateOf(this), group);
  }

  /** MPI_Comm_create_group: like `create`, but only the members call it. `tag` tells concurrent calls apart. */
  createGroup(group: Group, tag = 0): Intracomm | null {
    return createGroup(stateOf(this), group, tag);
  }

  /**
   * MPI_Intercomm_create: joins this communicator's ranks to another's. The two leaders meet in `peer`, where the other
   * one is `remoteLeader`; only the local leader's `peer`, `remoteLeader` and `tag` count.
   */
  createIntercomm(localLeader: number, peer: Comm | null | undefined, remoteLeader: number, tag = 0): Intercomm {
    return createIntercomm(stateOf(this), localLeader, peer, remoteLeader, tag);
  }

  /** MPI_Cart_create: a grid of `dims`, in row-major order; null on ranks beyond it. Ranks are never reordered. */
  createCart(dims: ArrayLike<number>, periods: readonly boolean[], reorder = false): CartComm | null {
    return createCart(stateOf(this), dims, periods, reorder);
  }

  /** MPI_Graph_create: node `i` has the `edges` from `index[i - 1]` up to `index[i]`. Null on ranks beyond the graph. */
  createGraph(index: ArrayLike<number>, edges: ArrayLike<number>, reorder = false): GraphComm | null {
    return createGraph(stateOf(this), index, edges, reorder);
  }

  /** MPI_Dist_graph_create_adjacent: a graph in which each rank names the edges that end and start at it. */
  createDistGraphAdjacent(sources: ArrayLike<number>, destinations: ArrayLike<number>, reorder = false): DistGraphComm {
    return createDistGraphAdjacent(stateOf(this), sources, destinations, reorder);
  }

  /**
   * MPI_Dist_graph_create: a graph of which any rank may name any edges. `sources[i]` has edges to the next
   * `degrees[i]` ranks in `destinations`.
   */
  createDistGraph(
    sources: ArrayLike<number>,
    degrees: ArrayLike<number>,
    destinations: ArrayLike<number>,
    reorder = false,
  ): DistGraphComm {
    return createDistGraph(stateOf(this), { sources, degrees, destinations }, reorder);
  }

  /** MPIX_Comm_shrink: a communicator of the living ranks, in order. Collective, even after a failure or `revoke`. */
  shrink(): Intracomm {
    return shrink(stateOf(this));
  }
}
