// What the two families of MPI libraries compile into their mpi.h.

/** An `int` in MPICH, an address in Open MPI. */
export type Handle = number;

const MPICH_HANDLES = {
  COMM_WORLD: 0x44000000,
  COMM_SELF: 0x44000001,
  COMM_NULL: 0x04000000,
  INFO_NULL: 0x1c000000,
  ERRORS_RETURN: 0x54000001,
  BYTE: 0x4c00010d,
  INT32_T: 0x4c000439,
  INT64_T: 0x4c00083a,
  UINT32_T: 0x4c00043d,
  UINT64_T: 0x4c00083e,
  FLOAT: 0x4c00040a,
  DOUBLE: 0x4c00080b,
  MAX: 0x58000001,
  MIN: 0x58000002,
  SUM: 0x58000003,
  PROD: 0x58000004,
  LAND: 0x58000005,
  BAND: 0x58000006,
  LOR: 0x58000007,
  BOR: 0x58000008,
  LXOR: 0x58000009,
  BXOR: 0x5800000a,
};
export type Predefined = keyof typeof MPICH_HANDLES;

export interface Abi {
  /** The C type of a handle, and its size in 32-bit words. */
  readonly handleType: string;
  readonly handleWords: number;
  readonly handles: Readonly<Record<Predefined, Handle>>;
  readonly anySource: number;
  readonly procNull: number;
  readonly root: number;
  readonly commTypeShared: number;
  /** The key of the attribute MPI_TAG_UB. */
  readonly tagUbKey: number;
  /** The size of MPI_Status and the places of its fields, in 32-bit words. */
  readonly status: { words: number; source: number; tag: number; error: number; bytes: number };
}

export const ANY_TAG = -1;
export const UNDEFINED = -32766;
export const THREAD_FUNNELED = 1;
export const MAX_STRING_BYTES = 8192;

export const MPICH_ABI: Abi = {
  handleType: "int",
  handleWords: 1,
  handles: MPICH_HANDLES,
  anySource: -2,
  procNull: -1,
  root: -3,
  commTypeShared: 1,
  tagUbKey: 0x64400001,
  status: { words: 5, bytes: 0, source: 2, tag: 3, error: 4 },
};

/** Open MPI's predefined handles are the addresses of its global variables. */
export function openMpiAbi(addressOf: (symbol: string) => Handle): Abi {
  const handles = { ...MPICH_HANDLES };
  for (const name of Object.keys(handles) as Predefined[]) {
    const isOp = MPICH_HANDLES[name] >>> 24 === MPICH_HANDLES.SUM >>> 24;
    handles[name] = addressOf(`ompi_mpi_${isOp ? "op_" : ""}${name.toLowerCase()}`);
  }
  return {
    handleType: "uintptr_t",
    handleWords: 2,
    handles,
    anySource: -1,
    procNull: -2,
    root: -4,
    commTypeShared: 0,
    tagUbKey: 0,
    status: { words: 6, source: 0, tag: 1, error: 2, bytes: 4 },
  };
}
