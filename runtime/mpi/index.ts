// What `import * as MPI from "rankscope"` offers.
export type { Blocks, Buffer, Data, Slice, TypedBlocks } from "./buffers/buffer";
export { BAND, BOR, BXOR, LAND, LOR, LXOR, MAX, MAXLOC, MIN, MINLOC, Op, PROD, SUM } from "./collectives/op";
export { reduceLocal } from "./collectives/reductions";
export { Keyval } from "./communicators/attributes";
export { Comm } from "./communicators/comm";
export { Intercomm } from "./communicators/intercomm";
export { Intracomm } from "./communicators/intracomm";
export { ANY_SOURCE, ANY_TAG, BOTTOM, BSEND_OVERHEAD, IN_PLACE, PROC_NULL, ROOT, TAG_UB, UNDEFINED } from "./constants";
export { MPIError } from "./core/errors";
export type { Distribution, Order } from "./datatypes/arrays";
export { Datatype } from "./datatypes/datatype";
export { getAddress, pack, packSize, unpack } from "./datatypes/pack";
export {
  BYTE,
  CHAR,
  DOUBLE,
  DOUBLE_INT,
  FLOAT,
  FLOAT_INT,
  INT,
  LONG,
  PACKED,
  SHORT,
  TWO_INT,
  UNSIGNED,
  UNSIGNED_CHAR,
  UNSIGNED_LONG,
  UNSIGNED_SHORT,
} from "./datatypes/predefined";
export { finalize, init, processorName, region, wtick, wtime } from "./environment";
export { GROUP_EMPTY, Group, type Range } from "./groups/group";
export { bufferAttach, bufferDetach } from "./point-to-point/attached-space";
export {
  type Completion,
  startAll,
  testAll,
  testAny,
  testSome,
  waitAll,
  waitAny,
  waitSome,
} from "./point-to-point/completion";
export { Message } from "./point-to-point/probe";
export { PersistentRequest, Request } from "./point-to-point/request";
export type { Status } from "./point-to-point/status";
export { COMM_SELF, COMM_WORLD } from "./session";
export { startThread, type Thread } from "./threads/thread";
export { dimsCreate } from "./topologies/dims";
export { CartComm, DistGraphComm, GraphComm, TopologyComm } from "./topologies/topology-comm";
