// The public names of collectives, communicators, datatypes, groups and topologies.

export { Keyval } from "../communicators/attributes";
export { Comm } from "../communicators/comm";
export { Intercomm } from "../communicators/intercomm";
export { Intracomm } from "../communicators/intracomm";
export type { Distribution, Order } from "../datatypes/arrays";
export { Datatype } from "../datatypes/datatype";
export { getAddress, pack, packSize, unpack } from "../datatypes/pack";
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
} from "../datatypes/predefined";
export { GROUP_EMPTY, Group, type Range } from "../groups/group";
export { dimsCreate } from "../topologies/dims";
export { CartComm, DistGraphComm, GraphComm, TopologyComm } from "../topologies/topology-comm";
export { BAND, BOR, BXOR, LAND, LOR, LXOR, MAX, MAXLOC, MIN, MINLOC, NO_OP, Op, PROD, REPLACE, SUM } from "./op";
export { reduceLocal } from "./reductions";
