import type { Blocks, Buffer, TypedBlocks } from "../buffers/buffer";
import type { InPlace } from "../constants";
import { PointToPointComm } from "../point-to-point/point-to-point-comm";
import type { Request } from "../point-to-point/request";
import * as movement from "./movement";
import type { Op } from "./op";
import * as reductions from "./reductions";

/** In place of a buffer that does not matter on this rank. */
export type Unused = null | undefined;

/**
 * A communicator's collectives. All members make the same ones in the same order. An argument that matters only at
 * the root may be null or undefined elsewhere.
 */
export abstract class CollectiveComm extends PointToPointComm {
  /** MPI_Barrier: returns once every member has entered it. */
  barrier(): void {
    movement.barrier.blocking(this);
  }

  /** MPI_Bcast: copies the root's `buffer` into every other rank's. */
  bcast(buffer: Buffer | Unused, root: number): void {
    movement.bcast.blocking(this, buffer, root);
  }

  /** MPI_Gather: the root gets every rank's `send`, in rank order. A count in `recv` is per rank. */
  gather(send: Buffer | InPlace | Unused, recv: Buffer | Unused, root: number): void {
    movement.gather.blocking(this, send, recv, root);
  }

  /** MPI_Gatherv: a `gather` of blocks that differ in length. */
  gatherv(send: Buffer | InPlace | Unused, recv: Blocks | Unused, root: number): void {
    movement.gatherv.blocking(this, send, recv, root);
  }

  /** MPI_Scatter: rank `i` gets block `i` of the root's `send`. A count in `send` is per rank. */
  scatter(send: Buffer | Unused, recv: Buffer | InPlace | Unused, root: number): void {
    movement.scatter.blocking(this, send, recv, root);
  }

  /** MPI_Scatterv: a `scatter` of blocks that differ in length. */
  scatterv(send: Blocks | Unused, recv: Buffer | InPlace | Unused, root: number): void {
    movement.scatterv.blocking(this, send, recv, root);
  }

  /** MPI_Allgather: every rank gets every rank's `send`, in rank order. A count in `recv` is per rank. */
  allgather(send: Buffer | InPlace, recv: Buffer): void {
    movement.allgather.blocking(this, send, recv);
  }

  /** MPI_Allgatherv: an `allgather` of blocks that differ in length. */
  allgatherv(send: Buffer | InPlace, recv: Blocks): void {
    movement.allgatherv.blocking(this, send, recv);
  }

  /** MPI_Alltoall: block `j` of rank `i` becomes block `i` of rank `j`. Counts are per rank. */
  alltoall(send: Buffer | InPlace, recv: Buffer): void {
    movement.alltoall.blocking(this, send, recv);
  }

  /** MPI_Alltoallv: an `alltoall` of blocks that differ in length. */
  alltoallv(send: Blocks | InPlace, recv: Blocks): void {
    movement.alltoallv.blocking(this, send, recv);
  }

  /** MPI_Alltoallw: an `alltoall` of blocks that differ in length and datatype. */
  alltoallw(send: TypedBlocks | InPlace, recv: TypedBlocks): void {
    movement.alltoallw.blocking(this, send, recv);
  }

  /** MPI_Reduce: the root gets all ranks' `send`, combined item by item with `op`. */
  reduce(send: Buffer | InPlace | Unused, recv: Buffer | Unused, op: Op, root: number): void {
    reductions.reduce.blocking(this, send, recv, op, root);
  }

  /** MPI_Allreduce: a `reduce` whose result every rank gets. */
  allreduce(send: Buffer | InPlace, recv: Buffer, op: Op): void {
    reductions.allreduce.blocking(this, send, recv, op);
  }

  /** MPI_Reduce_scatter_block: a `reduce` of whose result rank `i` gets block `i`. Counts are per rank. */
  reduceScatterBlock(send: Buffer | InPlace, recv: Buffer, op: Op): void {
    reductions.reduceScatterBlock.blocking(this, send, recv, op);
  }

  /** MPI_Reduce_scatter: a `reduce` of whose result rank `i` gets the next `counts[i]` items. */
  reduceScatter(send: Buffer | InPlace, recv: Buffer, counts: ArrayLike<number>, op: Op): void {
    reductions.reduceScatter.blocking(this, send, recv, counts, op);
  }

  /** MPI_Ibarrier: starts a `barrier`. */
  ibarrier(): Request {
    return movement.barrier.nonblocking(this);
  }

  /** MPI_Ibcast: starts a `bcast`. */
  ibcast(buffer: Buffer | Unused, root: number): Request {
    return movement.bcast.nonblocking(this, buffer, root);
  }

  /** MPI_Igather: starts a `gather`. */
  igather(send: Buffer | InPlace | Unused, recv: Buffer | Unused, root: number): Request {
    return movement.gather.nonblocking(this, send, recv, root);
  }

  /** MPI_Igatherv: starts a `gatherv`. */
  igatherv(send: Buffer | InPlace | Unused, recv: Blocks | Unused, root: number): Request {
    return movement.gatherv.nonblocking(this, send, recv, root);
  }

  /** MPI_Iscatter: starts a `scatter`. */
  iscatter(send: Buffer | Unused, recv: Buffer | InPlace | Unused, root: number): Request {
    return movement.scatter.nonblocking(this, send, recv, root);
  }

  /** MPI_Iscatterv: starts a `scatterv`. */
  iscatterv(send: Blocks | Unused, recv: Buffer | InPlace | Unused, root: number): Request {
    return movement.scatterv.nonblocking(this, send, recv, root);
  }

  /** MPI_Iallgather: starts an `allgather`. */
  iallgather(send: Buffer | InPlace, recv: Buffer): Request {
    return movement.allgather.nonblocking(this, send, recv);
  }

  /** MPI_Iallgatherv: starts an `allgatherv`. */
  iallgatherv(send: Buffer | InPlace, recv: Blocks): Request {
    return movement.allgatherv.nonblocking(this, send, recv);
  }

  /** MPI_Ialltoall: starts an `alltoall`. */
  ialltoall(send: Buffer | InPlace, recv: Buffer): Request {
    return movement.alltoall.nonblocking(this, send, recv);
  }

  /** MPI_Ialltoallv: starts an `alltoallv`. */
  ialltoallv(send: Blocks | InPlace, recv: Blocks): Request {
    return movement.alltoallv.nonblocking(this, send, recv);
  }

  /** MPI_Ialltoallw: starts an `alltoallw`. */
  ialltoallw(send: TypedBlocks | InPlace, recv: TypedBlocks): Request {
    return movement.alltoallw.nonblocking(this, send, recv);
  }

  /** MPI_Ireduce: starts a `reduce`. */
  ireduce(send: Buffer | InPlace | Unused, recv: Buffer | Unused, op: Op, root: number): Request {
    return reductions.reduce.nonblocking(this, send, recv, op, root);
  }

  /** MPI_Iallreduce: starts an `allreduce`. */
  iallreduce(send: Buffer | InPlace, recv: Buffer, op: Op): Request {
    return reductions.allreduce.nonblocking(this, send, recv, op);
  }

  /** MPI_Ireduce_scatter_block: starts a `reduceScatterBlock`. */
  ireduceScatterBlock(send: Buffer | InPlace, recv: Buffer, op: Op): Request {
    return reductions.reduceScatterBlock.nonblocking(this, send, recv, op);
  }

  /** MPI_Ireduce_scatter: starts a `reduceScatter`. */
  ireduceScatter(send: Buffer | InPlace, recv: Buffer, counts: ArrayLike<number>, op: Op): Request {
    return reductions.reduceScatter.nonblocking(this, send, recv, counts, op);
  }
}
