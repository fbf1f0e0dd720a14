// The public names of collectives, communicators, datatypes, groups and topologies.

export { Keyval } from "../communicators/attributes";
export { Comm, type PendingComm } from "../communicators/comm";
export { Intercomm } from "../communicators/intercomm";
export { Intracomm } from "../communicators/intracomm";
export type { Distribution, Order } from "../datatypes/arrays";
export type { Combiner, Contents } from "../datatypes/contents";
export { Datatype } from "../datatypes/datatype";
export { getAddress, pack, packSize, unpack } from "../datatypes/pack";
export {
  BYTE,
  C_BOOL,
  C_DOUBLE_COMPLEX,
  C_FLOAT_COMPLEX,
  CHAR,
  DOUBLE,
  DOUBLE_INT,
  FLOAT,
  FLOAT_INT,
  INT,
  LONG,
  LONG_INT,
  PACKED,
  SHORT,
  SHORT_INT,
  TWO_INT,
  UNSIGNED,
  UNSIGNED_CHAR,
  UNSIGNED_LONG,
  UNSIGNED_SHORT,
} from "../datatypes/predefined";
export { GROUP_EMPTY, Group, type Range } from "../groups/group";
export { dimsCreate } from "../topologies/dims";
export { TopologyComm } from "../topologies/neighbour-comm";
export { CartComm, DistGraphComm, GraphComm } from "../topologies/topology-comm";
export { BAND, BOR, BXOR, LAND, LOR, LXOR, MAX, MAXLOC, MIN, MINLOC, NO_OP, Op, PROD, REPLACE, SUM } from "./op";
export { reduceLocal } from "./reductions";
