// What `import * as MPI from "rankscope"` offers.
export type { Blocks, Buffer, Data, Slice, TypedBlocks } from "./buffers/buffer";
export * from "./collectives/api";
export {
  ANY_SOURCE,
  ANY_TAG,
  BOTTOM,
  BSEND_OVERHEAD,
  COMM_NULL,
  IN_PLACE,
  PROC_NULL,
  ROOT,
  TAG_UB,
  UNDEFINED,
} from "./constants";
export { MPIError } from "./core/errors";
export {
  finalize,
  finalized,
  init,
  initialized,
  libraryVersion,
  processorName,
  region,
  version,
  wtick,
  wtime,
} from "./environment";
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
export { Message } from "./point-to-point/message";
export type { MessageBuffer } from "./point-to-point/point-to-point-comm";
export { PersistentRequest, Request } from "./point-to-point/request";
export type { Status } from "./point-to-point/status";
export { COMM_SELF, COMM_WORLD } from "./session";
export { startThread, type Thread } from "./threads/thread";
export * from "./windows/api";
