// What "rankscope" has offered in a release. `npm run snapshot` writes this file; nothing in it may break.
import * as Now from "rankscope";

type Data = ArrayBufferView | ArrayBuffer | SharedArrayBuffer;
type Buffer = Data | Slice;
interface Slice {
  data: Data | typeof BOTTOM;
  type?: Datatype;
  count?: number;
  offset?: number;
}
declare const BOTTOM: typeof Now.BOTTOM;
declare const IN_PLACE: typeof Now.IN_PLACE;
interface Blocks {
  data: Data;
  counts: readonly number[];
  displs?: readonly number[];
  type?: Datatype;
  offset?: number;
}
interface TypedBlocks {
  data: Data;
  counts: readonly number[];
  displs: readonly number[];
  types: readonly Datatype[];
}
interface Status {
  readonly source: number;
  readonly tag: number;
  readonly cancelled: boolean;
  count(type: Datatype): number;
  elements(type: Datatype): number;
}
type Order = "C" | "Fortran";
type Distribution = "block" | "cyclic" | "none";
type Range = readonly [first: number, last: number, stride: number];
interface Completion {
  index: number;
  status: Status;
}
interface Thread<T> {
  join(): T;
}
export type HasBlocks = Now.Blocks;
export type HasBuffer = Now.Buffer;
export type HasData = Now.Data;
export type HasSlice = Now.Slice;
export type HasTypedBlocks = Now.TypedBlocks;
Now.BAND satisfies Op;
Now.BOR satisfies Op;
Now.BXOR satisfies Op;
Now.LAND satisfies Op;
Now.LOR satisfies Op;
Now.LXOR satisfies Op;
Now.MAX satisfies Op;
Now.MAXLOC satisfies Op;
Now.MIN satisfies Op;
Now.MINLOC satisfies Op;
type Op = Now.Op;
null as unknown as Op satisfies {
  free: () => void;
  toString: () => string;
};
Now.Op satisfies {
  create: <T extends Data>(fn: (input: T, inout: T, count: number, type: Datatype) => void, commutative: boolean) => Op;
};
Now.PROD satisfies Op;
Now.SUM satisfies Op;
Now.reduceLocal satisfies (input: Buffer, inout: Buffer, op: Op) => void;
type Keyval<T> = Now.Keyval<T>;
null as unknown as Keyval<never> satisfies {
  free: () => void;
  toString: () => string;
};
Now.Keyval satisfies {
  create: <T>(
    callbacks?:
      | { copy?: ((value: T) => T | undefined) | undefined; delete?: ((value: T) => void) | undefined }
      | undefined,
  ) => Keyval<T>;
};
type Comm = Now.Comm;
null as unknown as Comm satisfies {
  rank: number;
  size: number;
  topology: "cart" | "graph" | "dist-graph" | null;
  name: string;
  group: () => Group;
  compare: (other: Comm) => "ident" | "congruent" | "similar" | "unequal";
  dup: () => Comm;
  free: () => void;
  abort: (code?: number | undefined) => never;
  setAttr: <T>(key: Keyval<T>, value: T) => void;
  getAttr: <T>(key: Keyval<T>) => T | undefined;
  deleteAttr: <T>(key: Keyval<T>) => void;
  failedRanks: () => number[];
  revoke: () => void;
  agree: (flag: boolean) => boolean;
  barrier: () => void;
  bcast: (buffer: Buffer | null, root: number) => void;
  gather: (send: Buffer | typeof IN_PLACE | null, recv: Buffer | null, root: number) => void;
  gatherv: (send: Buffer | typeof IN_PLACE | null, recv: Blocks | null, root: number) => void;
  scatter: (send: Buffer | null, recv: Buffer | typeof IN_PLACE | null, root: number) => void;
  scatterv: (send: Blocks | null, recv: Buffer | typeof IN_PLACE | null, root: number) => void;
  allgather: (send: Buffer | typeof IN_PLACE, recv: Buffer) => void;
  allgatherv: (send: Buffer | typeof IN_PLACE, recv: Blocks) => void;
  alltoall: (send: Buffer | typeof IN_PLACE, recv: Buffer) => void;
  alltoallv: (send: typeof IN_PLACE | Blocks, recv: Blocks) => void;
  alltoallw: (send: typeof IN_PLACE | TypedBlocks, recv: TypedBlocks) => void;
  reduce: (send: Buffer | typeof IN_PLACE | null, recv: Buffer | null, op: Op, root: number) => void;
  allreduce: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => void;
  reduceScatterBlock: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => void;
  reduceScatter: (send: Buffer | typeof IN_PLACE, recv: Buffer, counts: readonly number[], op: Op) => void;
  ibarrier: () => Request;
  ibcast: (buffer: Buffer | null, root: number) => Request;
  igather: (send: Buffer | typeof IN_PLACE | null, recv: Buffer | null, root: number) => Request;
  igatherv: (send: Buffer | typeof IN_PLACE | null, recv: Blocks | null, root: number) => Request;
  iscatter: (send: Buffer | null, recv: Buffer | typeof IN_PLACE | null, root: number) => Request;
  iscatterv: (send: Blocks | null, recv: Buffer | typeof IN_PLACE | null, root: number) => Request;
  iallgather: (send: Buffer | typeof IN_PLACE, recv: Buffer) => Request;
  iallgatherv: (send: Buffer | typeof IN_PLACE, recv: Blocks) => Request;
  ialltoall: (send: Buffer | typeof IN_PLACE, recv: Buffer) => Request;
  ialltoallv: (send: typeof IN_PLACE | Blocks, recv: Blocks) => Request;
  ialltoallw: (send: typeof IN_PLACE | TypedBlocks, recv: TypedBlocks) => Request;
  ireduce: (send: Buffer | typeof IN_PLACE | null, recv: Buffer | null, op: Op, root: number) => Request;
  iallreduce: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => Request;
  ireduceScatterBlock: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => Request;
  ireduceScatter: (send: Buffer | typeof IN_PLACE, recv: Buffer, counts: readonly number[], op: Op) => Request;
  send: (buffer: Buffer, dest: number, tag?: number | undefined) => void;
  ssend: (buffer: Buffer, dest: number, tag?: number | undefined) => void;
  bsend: (buffer: Buffer, dest: number, tag?: number | undefined) => void;
  rsend: (buffer: Buffer, dest: number, tag?: number | undefined) => void;
  isend: (buffer: Buffer, dest: number, tag?: number | undefined) => Request;
  issend: (buffer: Buffer, dest: number, tag?: number | undefined) => Request;
  ibsend: (buffer: Buffer, dest: number, tag?: number | undefined) => Request;
  irsend: (buffer: Buffer, dest: number, tag?: number | undefined) => Request;
  recv: (buffer: Buffer, source?: number | undefined, tag?: number | undefined) => Status;
  irecv: (buffer: Buffer, source?: number | undefined, tag?: number | undefined) => Request;
  sendrecv: (send: Buffer, dest: number, sendTag: number, recv: Buffer, source: number, recvTag: number) => Status;
  sendrecvReplace: (buffer: Buffer, dest: number, sendTag: number, source: number, recvTag: number) => Status;
  probe: (source?: number | undefined, tag?: number | undefined) => Status;
  iprobe: (source?: number | undefined, tag?: number | undefined) => Status | null;
  mprobe: (source?: number | undefined, tag?: number | undefined) => Message;
  sendInit: (buffer: Buffer, dest: number, tag?: number | undefined) => PersistentRequest;
  recvInit: (buffer: Buffer, source?: number | undefined, tag?: number | undefined) => PersistentRequest;
  sendValue: (value: unknown, dest: number, tag?: number | undefined) => void;
  isendValue: (value: unknown, dest: number, tag?: number | undefined) => Request;
  recvValue: <T>(source?: number | undefined, tag?: number | undefined) => { value: T; source: number; tag: number };
  toString: () => string;
};
type Intercomm = Now.Intercomm;
null as unknown as Intercomm satisfies Comm & {
  remoteSize: number;
  remoteGroup: () => Group;
  merge: (high: boolean) => Intracomm;
};
type Intracomm = Now.Intracomm;
null as unknown as Intracomm satisfies Comm & {
  scan: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => void;
  exscan: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => void;
  iscan: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => Request;
  iexscan: (send: Buffer | typeof IN_PLACE, recv: Buffer, op: Op) => Request;
  bcastValue: <T>(value: T | undefined, root: number) => T;
  gatherValue: <T>(value: T, root: number) => T[] | null;
  scatterValue: <T>(items: readonly T[] | null, root: number) => T;
  allgatherValue: <T>(value: T) => T[];
  alltoallValue: <T>(items: readonly T[]) => T[];
  reduceValue: <T>(value: T, op: Op | ((lower: T, higher: T) => T), root: number) => T | null;
  allreduceValue: <T>(value: T, op: Op | ((lower: T, higher: T) => T)) => T;
  split: (color: number, key?: number | undefined) => Intracomm | null;
  create: (group: Group) => Intracomm | null;
  createGroup: (group: Group, tag?: number | undefined) => Intracomm | null;
  createIntercomm: (
    localLeader: number,
    peer: Comm | null,
    remoteLeader: number,
    tag?: number | undefined,
  ) => Intercomm;
  createCart: (dims: readonly number[], periods: readonly boolean[], reorder?: boolean | undefined) => CartComm | null;
  createGraph: (index: readonly number[], edges: readonly number[], reorder?: boolean | undefined) => GraphComm | null;
  createDistGraphAdjacent: (
    sources: readonly number[],
    destinations: readonly number[],
    reorder?: boolean | undefined,
  ) => DistGraphComm;
  shrink: () => Intracomm;
};
Now.ANY_SOURCE satisfies number;
Now.ANY_TAG satisfies number;
Now.BOTTOM satisfies symbol;
Now.BSEND_OVERHEAD satisfies number;
Now.IN_PLACE satisfies symbol;
Now.PROC_NULL satisfies number;
Now.ROOT satisfies number;
Now.TAG_UB satisfies number;
Now.UNDEFINED satisfies number;
type MPIError = Now.MPIError;
null as unknown as MPIError satisfies {
  errorClass: `MPI_ERR_${string}`;
};
export type HasDistribution = Now.Distribution;
export type HasOrder = Now.Order;
type Datatype = Now.Datatype;
null as unknown as Datatype satisfies {
  size: number;
  lb: number;
  ub: number;
  extent: number;
  trueLb: number;
  trueExtent: number;
  name: string;
  contiguous: (count: number) => Datatype;
  vector: (count: number, blockLength: number, stride: number) => Datatype;
  hvector: (count: number, blockLength: number, byteStride: number) => Datatype;
  indexed: (blockLengths: readonly number[], displs: readonly number[]) => Datatype;
  hindexed: (blockLengths: readonly number[], byteDispls: readonly number[]) => Datatype;
  indexedBlock: (blockLength: number, displs: readonly number[]) => Datatype;
  subarray: (
    sizes: readonly number[],
    subsizes: readonly number[],
    starts: readonly number[],
    order?: Order | undefined,
  ) => Datatype;
  darray: (
    size: number,
    rank: number,
    globalSizes: readonly number[],
    distributions: readonly Distribution[],
    distributionArgs: readonly (number | "default")[],
    processGrid: readonly number[],
    order?: Order | undefined,
  ) => Datatype;
  resized: (lb: number, extent: number) => Datatype;
  dup: () => Datatype;
  commit: () => Datatype;
  free: () => void;
  toString: () => string;
};
Now.Datatype satisfies {
  struct: (blockLengths: readonly number[], byteDispls: readonly number[], types: readonly Datatype[]) => Datatype;
};
Now.getAddress satisfies (data: Data, index?: number | undefined) => number;
Now.pack satisfies (input: Buffer, packed: Uint8Array<ArrayBufferLike>, position: number) => number;
Now.packSize satisfies (count: number, type: Datatype) => number;
Now.unpack satisfies (packed: Uint8Array<ArrayBufferLike>, position: number, output: Buffer) => number;
Now.BYTE satisfies Datatype;
Now.CHAR satisfies Datatype;
Now.DOUBLE satisfies Datatype;
Now.DOUBLE_INT satisfies Datatype;
Now.FLOAT satisfies Datatype;
Now.FLOAT_INT satisfies Datatype;
Now.INT satisfies Datatype;
Now.LONG satisfies Datatype;
Now.PACKED satisfies Datatype;
Now.SHORT satisfies Datatype;
Now.TWO_INT satisfies Datatype;
Now.UNSIGNED satisfies Datatype;
Now.UNSIGNED_CHAR satisfies Datatype;
Now.UNSIGNED_LONG satisfies Datatype;
Now.UNSIGNED_SHORT satisfies Datatype;
Now.finalize satisfies () => void;
Now.init satisfies () => void;
Now.processorName satisfies () => string;
Now.region satisfies <T>(name: string, body: () => T) => T;
Now.wtick satisfies () => number;
Now.wtime satisfies () => number;
Now.GROUP_EMPTY satisfies Group;
type Group = Now.Group;
null as unknown as Group satisfies {
  size: number;
  rank: number;
  incl: (ranks: readonly number[]) => Group;
  excl: (ranks: readonly number[]) => Group;
  rangeIncl: (ranges: readonly Range[]) => Group;
  rangeExcl: (ranges: readonly Range[]) => Group;
  union: (other: Group) => Group;
  intersection: (other: Group) => Group;
  difference: (other: Group) => Group;
  translateRanks: (ranks: readonly number[], into: Group) => number[];
  compare: (other: Group) => "ident" | "similar" | "unequal";
  free: () => void;
  toString: () => string;
};
export type HasRange = Now.Range;
Now.bufferAttach satisfies (space: Uint8Array<ArrayBufferLike>) => void;
Now.bufferDetach satisfies () => Uint8Array<ArrayBufferLike>;
export type HasCompletion = Now.Completion;
Now.startAll satisfies (requests: readonly PersistentRequest[]) => void;
Now.testAll satisfies (requests: readonly Request[]) => Status[] | null;
Now.testAny satisfies (requests: readonly Request[]) => Completion | null;
Now.testSome satisfies (requests: readonly Request[]) => Completion[];
Now.waitAll satisfies (requests: readonly Request[]) => Status[];
Now.waitAny satisfies (requests: readonly Request[]) => Completion;
Now.waitSome satisfies (requests: readonly Request[]) => Completion[];
type Message = Now.Message;
null as unknown as Message satisfies {
  status: Status;
  recv: (buffer: Buffer) => Status;
  toString: () => string;
};
type PersistentRequest = Now.PersistentRequest;
null as unknown as PersistentRequest satisfies Request & {
  start: () => void;
};
type Request = Now.Request;
null as unknown as Request satisfies {
  wait: () => Status;
  test: () => Status | null;
  cancel: () => void;
  free: () => void;
  toString: () => string;
};
export type HasStatus = Now.Status;
Now.COMM_SELF satisfies Intracomm;
Now.COMM_WORLD satisfies Intracomm;
Now.startThread satisfies <T>(module: URL, ...args: unknown[]) => Thread<T>;
export type HasThread = Now.Thread<never>;
Now.dimsCreate satisfies (nodes: number, dims: readonly number[]) => number[];
type CartComm = Now.CartComm;
null as unknown as CartComm satisfies TopologyComm & {
  dims: readonly number[];
  periods: readonly boolean[];
  coords: readonly number[];
  coordsOf: (rank: number) => number[];
  rankAt: (coords: readonly number[]) => number;
  shift: (direction: number, displacement: number) => { source: number; dest: number };
  sub: (remainDims: readonly boolean[]) => CartComm;
};
type DistGraphComm = Now.DistGraphComm;
null as unknown as DistGraphComm satisfies TopologyComm & {
  sources: readonly number[];
  destinations: readonly number[];
};
type GraphComm = Now.GraphComm;
null as unknown as GraphComm satisfies TopologyComm & {
  index: readonly number[];
  edges: readonly number[];
  neighborsOf: (rank: number) => number[];
};
type TopologyComm = Now.TopologyComm;
null as unknown as TopologyComm satisfies Intracomm & {
  neighborAllgather: (send: Buffer, recv: Buffer) => void;
  neighborAllgatherv: (send: Buffer, recv: Blocks) => void;
  neighborAlltoall: (send: Buffer, recv: Buffer) => void;
  neighborAlltoallv: (send: Blocks, recv: Blocks) => void;
};
