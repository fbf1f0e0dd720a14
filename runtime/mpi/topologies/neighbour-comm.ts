import type { Blocks, Buffer, TypedBlocks } from "../buffers/buffer";
import { Intracomm } from "../communicators/intracomm";
import type { PersistentRequest, Request } from "../point-to-point/request";
import {
  neighborAllgather,
  neighborAllgatherv,
  neighborAlltoall,
  neighborAlltoallv,
  neighborAlltoallw,
} from "./neighbours";

/**
 * A communicator whose ranks have neighbours. Buffers have a block for each, in the topology's order: on a grid, the
 * lower and then the upper neighbour of each dimension. The block of a missing one is neither sent nor written.
 */
export class TopologyComm extends Intracomm {
  /** MPI_Neighbor_allgather: sends `send` to every neighbour, and gets a block from each. */
  neighborAllgather(send: Buffer, recv: Buffer): void {
    neighborAllgather.blocking(this, send, recv);
  }

  /** MPI_Neighbor_allgatherv: a `neighborAllgather` of blocks that differ in length. */
  neighborAllgatherv(send: Buffer, recv: Blocks): void {
    neighborAllgatherv.blocking(this, send, recv);
  }

  /** MPI_Neighbor_alltoall: sends each neighbour its own block, and gets a block from each. */
  neighborAlltoall(send: Buffer, recv: Buffer): void {
    neighborAlltoall.blocking(this, send, recv);
  }

  /** MPI_Neighbor_alltoallv: a `neighborAlltoall` of blocks that differ in length. */
  neighborAlltoallv(send: Blocks, recv: Blocks): void {
    neighborAlltoallv.blocking(this, send, recv);
  }

  /** MPI_Neighbor_alltoallw: a `neighborAlltoall` of blocks that differ in length and datatype. */
  neighborAlltoallw(send: TypedBlocks, recv: TypedBlocks): void {
    neighborAlltoallw.blocking(this, send, recv);
  }

  /** MPI_Ineighbor_allgather: starts a `neighborAllgather`. */
  ineighborAllgather(send: Buffer, recv: Buffer): Request {
    return neighborAllgather.nonblocking(this, send, recv);
  }

  /** MPI_Ineighbor_allgatherv: starts a `neighborAllgatherv`. */
  ineighborAllgatherv(send: Buffer, recv: Blocks): Request {
    return neighborAllgatherv.nonblocking(this, send, recv);
  }

  /** MPI_Ineighbor_alltoall: starts a `neighborAlltoall`. */
  ineighborAlltoall(send: Buffer, recv: Buffer): Request {
    return neighborAlltoall.nonblocking(this, send, recv);
  }

  /** MPI_Ineighbor_alltoallv: starts a `neighborAlltoallv`. */
  ineighborAlltoallv(send: Blocks, recv: Blocks): Request {
    return neighborAlltoallv.nonblocking(this, send, recv);
  }

  /** MPI_Ineighbor_alltoallw: starts a `neighborAlltoallw`. */
  ineighborAlltoallw(send: TypedBlocks, recv: TypedBlocks): Request {
    return neighborAlltoallw.nonblocking(this, send, recv);
  }

  /** MPI_Neighbor_allgather_init: a persistent `neighborAllgather`. */
  neighborAllgatherInit(send: Buffer, recv: Buffer): PersistentRequest {
    return neighborAllgather.persistent(this, send, recv);
  }

  /** MPI_Neighbor_allgatherv_init: a persistent `neighborAllgatherv`. */
  neighborAllgathervInit(send: Buffer, recv: Blocks): PersistentRequest {
    return neighborAllgatherv.persistent(this, send, recv);
  }

  /** MPI_Neighbor_alltoall_init: a persistent `neighborAlltoall`. */
  neighborAlltoallInit(send: Buffer, recv: Buffer): PersistentRequest {
    return neighborAlltoall.persistent(this, send, recv);
  }

  /** MPI_Neighbor_alltoallv_init: a persistent `neighborAlltoallv`. */
  neighborAlltoallvInit(send: Blocks, recv: Blocks): PersistentRequest {
    return neighborAlltoallv.persistent(this, send, recv);
  }

  /** MPI_Neighbor_alltoallw_init: a persistent `neighborAlltoallw`. */
  neighborAlltoallwInit(send: TypedBlocks, recv: TypedBlocks): PersistentRequest {
    return neighborAlltoallw.persistent(this, send, recv);
  }
}
