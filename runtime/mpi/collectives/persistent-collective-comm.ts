import type { Blocks, Buffer, TypedBlocks } from "../buffers/buffer";
import type { InPlace } from "../constants";
import type { PersistentRequest } from "../point-to-point/request";
import { CollectiveComm, type Unused } from "./collective-comm";
import * as movement from "./movement";
import type { Op } from "./op";
import * as reductions from "./reductions";

/**
 * A communicator's persistent collectives. Each call here is collective, and moves no data. Every `start` of its request
 * runs the collective on what the buffers then hold. Members may start different requests in different orders.
 */
export abstract class PersistentCollectiveComm extends CollectiveComm {
  /** MPI_Barrier_init: a persistent `barrier`. */
  barrierInit(): PersistentRequest {
    return movement.barrier.persistent(this);
  }

  /** MPI_Bcast_init: a persistent `bcast`. */
  bcastInit(buffer: Buffer | Unused, root: number): PersistentRequest {
    return movement.bcast.persistent(this, buffer, root);
  }

  /** MPI_Gather_init: a persistent `gather`. */
  gatherInit(send: Buffer | InPlace | Unused, recv: Buffer | Unused, root: number): PersistentRequest {
    return movement.gather.persistent(this, send, recv, root);
  }

  /** MPI_Gatherv_init: a persistent `gatherv`. */
  gathervInit(send: Buffer | InPlace | Unused, recv: Blocks | Unused, root: number): PersistentRequest {
    return movement.gatherv.persistent(this, send, recv, root);
  }

  /** MPI_Scatter_init: a persistent `scatter`. */
  scatterInit(send: Buffer | Unused, recv: Buffer | InPlace | Unused, root: number): PersistentRequest {
    return movement.scatter.persistent(this, send, recv, root);
  }

  /** MPI_Scatterv_init: a persistent `scatterv`. */
  scattervInit(send: Blocks | Unused, recv: Buffer | InPlace | Unused, root: number): PersistentRequest {
    return movement.scatterv.persistent(this, send, recv, root);
  }

  /** MPI_Allgather_init: a persistent `allgather`. */
  allgatherInit(send: Buffer | InPlace, recv: Buffer): PersistentRequest {
    return movement.allgather.persistent(this, send, recv);
  }

  /** MPI_Allgatherv_init: a persistent `allgatherv`. */
  allgathervInit(send: Buffer | InPlace, recv: Blocks): PersistentRequest {
    return movement.allgatherv.persistent(this, send, recv);
  }

  /** MPI_Alltoall_init: a persistent `alltoall`. */
  alltoallInit(send: Buffer | InPlace, recv: Buffer): PersistentRequest {
    return movement.alltoall.persistent(this, send, recv);
  }

  /** MPI_Alltoallv_init: a persistent `alltoallv`. */
  alltoallvInit(send: Blocks | InPlace, recv: Blocks): PersistentRequest {
    return movement.alltoallv.persistent(this, send, recv);
  }

  /** MPI_Alltoallw_init: a persistent `alltoallw`. */
  alltoallwInit(send: TypedBlocks | InPlace, recv: TypedBlocks): PersistentRequest {
    return movement.alltoallw.persistent(this, send, recv);
  }

  /** MPI_Reduce_init: a persistent `reduce`. */
  reduceInit(send: Buffer | InPlace | Unused, recv: Buffer | Unused, op: Op, root: number): PersistentRequest {
    return reductions.reduce.persistent(this, send, recv, op, root);
  }

  /** MPI_Allreduce_init: a persistent `allreduce`. */
  allreduceInit(send: Buffer | InPlace, recv: Buffer, op: Op): PersistentRequest {
    return reductions.allreduce.persistent(this, send, recv, op);
  }

  /** MPI_Reduce_scatter_block_init: a persistent `reduceScatterBlock`. */
  reduceScatterBlockInit(send: Buffer | InPlace, recv: Buffer, op: Op): PersistentRequest {
    return reductions.reduceScatterBlock.persistent(this, send, recv, op);
  }

  /** MPI_Reduce_scatter_init: a persistent `reduceScatter`. */
  reduceScatterInit(send: Buffer | InPlace, recv: Buffer, counts: ArrayLike<number>, op: Op): PersistentRequest {
    return reductions.reduceScatter.persistent(this, send, recv, counts, op);
  }
}
