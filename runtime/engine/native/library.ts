// The installed MPI's C functions, through koffi.
import { basename } from "node:path";
import type * as Koffi from "koffi";
import { EngineError } from "../engine";
import { type Abi, type Handle, MAX_STRING_BYTES, MPICH_ABI, openMpiAbi, THREAD_FUNNELED } from "./abi";

/** Each letter is a parameter: an int, a 64-bit long (MPI_Aint, MPI_Offset), a handle or a pointer. */
const SIGNATURES = {
  Init_thread: "ppip",
  Finalize: "",
  Abort: "hi",
  Error_string: "ipp",
  Comm_set_errhandler: "hh",
  Comm_rank: "hp",
  Comm_size: "hp",
  Comm_dup: "hp",
  Comm_idup: "hpp",
  Comm_split: "hiip",
  Comm_split_type: "hiihp",
  Comm_get_attr: "hipp",
  Comm_create_group: "hhip",
  Comm_free: "p",
  Comm_group: "hp",
  Comm_remote_group: "hp",
  Intercomm_create: "hihiip",
  Intercomm_merge: "hip",
  Group_size: "hp",
  Group_incl: "hipp",
  Group_translate_ranks: "hiphp",
  Group_free: "p",
  Type_contiguous: "ihp",
  Type_commit: "p",
  Type_free: "p",
  Op_create: "pip",
  Isend: "pihiihp",
  Issend: "pihiihp",
  Irecv: "pihiihp",
  Improbe: "iihppp",
  Mrecv: "pihpp",
  Imrecv: "pihpp",
  Test: "ppp",
  Testsome: "ipppp",
  Barrier: "h",
  Bcast: "pihih",
  Allreduce: "ppihhh",
  Ibarrier: "hp",
  Ibcast: "pihihp",
  Igatherv: "pihppphihp",
  Iscatterv: "ppphpihihp",
  Iallgatherv: "pihppphhp",
  Ialltoallv: "ppphppphhp",
  Ireduce: "ppihhihp",
  Iallreduce: "ppihhhp",
  Iscan: "ppihhhp",
  Iexscan: "ppihhhp",
} as const;

export type Argument = number | bigint | ArrayBufferView | null;
/** Returns an error code. */
export type NativeFunction = (...args: Argument[]) => number;
export type Calls = Record<keyof typeof SIGNATURES, NativeFunction>;

/** The libraries that have MPICH's binary interface. */
const MPICH_FAMILY = /MPICH|MVAPICH|Intel\(R\) MPI/;

/** V8 keeps a small typed array on its moving heap until somebody asks for its `buffer`. */
export function pinned<View extends ArrayBufferView>(view: View): View {
  void view.buffer;
  return view;
}

export function words(length: number): Int32Array {
  return new Int32Array(new ArrayBuffer(4 * length));
}

export class MpiLibrary {
  /** "Open MPI 4.1.4". */
  readonly name: string;
  readonly abi: Abi;
  readonly call: Calls;
  /** Gives the core to another process that wants it. */
  readonly yieldCore: () => void;
  /** memcpy, which also reaches memory that the library owns. */
  readonly copy: (to: Argument, from: Argument, bytes: number) => void;
  readonly library: ReturnType<typeof Koffi.load>;
  private readonly out = words(2);

  /** Throws an Error that says why `file` is of no use. */
  constructor(
    private readonly koffi: typeof Koffi,
    file: string,
  ) {
    // Open MPI's plugins look for its symbols in the global scope.
    const library = koffi.load(file, { global: true });
    this.library = library;
    if (hasStandardAbi(library, file)) {
      // Its symbols must not replace those of a library that is loaded next.
      library.unload();
      throw new Error(
        "it has the standard binary interface of MPI 5, which Rankscope cannot call yet; " +
          "choose the same MPI's own library (libmpi, not libmpi_abi)",
      );
    }
    const version = text(library.func("int MPI_Get_library_version(void *, void *)"));
    const number = /\d+(\.\d+)+/.exec(version)?.[0] ?? "";
    const family = MPICH_FAMILY.exec(version)?.[0];
    if (family) this.abi = MPICH_ABI;
    else if (version.includes("Open MPI")) this.abi = openMpiAbi((name) => this.symbolAddress(name));
    else
      throw new Error(`it is "${version.split("\n")[0]}", which has neither MPICH's binary interface nor Open MPI's`);
    this.name = `${family ?? "Open MPI"} ${number}`.trim();

    this.call = this.bind(SIGNATURES);
    this.yieldCore = library.func("int sched_yield()");
    this.copy = library.func("void memcpy(void *, void *, size_t)");
  }

  /** Looks up functions by their names without "MPI_". The letters are those of SIGNATURES. */
  bind<Name extends string>(signatures: Readonly<Record<Name, string>>): Record<Name, NativeFunction> {
    const types: Record<string, string> = { i: "int", l: "int64_t", h: this.abi.handleType, p: "void *" };
    const bound = Object.entries<string>(signatures).map(([name, letters]) => {
      const parameters = [...letters].map((letter) => types[letter]);
      return [name, this.library.func(`MPI_${name}`, "int", parameters)];
    });
    return Object.fromEntries(bound);
  }

  /** A constant of mpi.h: its value in MPICH, and in Open MPI its value or the variable whose address it is. */
  constant(mpich: number, openMpi: number | string): number {
    if (this.abi === MPICH_ABI) return mpich;
    return typeof openMpi === "string" ? this.symbolAddress(openMpi) : openMpi;
  }

  /** The library's MPI_TAG_UB. */
  maxTag(): number {
    const pointer = new BigUint64Array(new ArrayBuffer(8));
    this.int("Comm_get_attr", this.abi.handles.COMM_WORLD, this.abi.tagUbKey, pointer);
    this.copy(this.out, pointer[0], 4);
    return this.out[0];
  }

  init(): void {
    // The thread that writes the trace makes no MPI calls.
    this.check(this.call.Init_thread(null, null, THREAD_FUNNELED, this.out));
    const { COMM_WORLD, COMM_SELF, ERRORS_RETURN } = this.abi.handles;
    for (const comm of [COMM_WORLD, COMM_SELF]) this.check(this.call.Comm_set_errhandler(comm, ERRORS_RETURN));
  }

  check(code: number): void {
    if (code !== 0) throw this.error(code);
  }

  error(code: number): EngineError {
    const reason = text((into, length) => this.call.Error_string(code, into, length));
    return new EngineError("MPI_ERR_OTHER", `${this.name} reports: ${reason}`);
  }

  /** The result of a function whose last parameter is `int *`. */
  int(fn: keyof Calls | NativeFunction, ...args: Argument[]): number {
    this.check(this.resolve(fn)(...args, this.out));
    return this.out[0];
  }

  /** The result of a function whose last parameter points to a handle. */
  handle(fn: keyof Calls | NativeFunction, ...args: Argument[]): Handle {
    this.check(this.resolve(fn)(...args, this.out));
    return this.readHandle(this.out);
  }

  /** Calls a function that takes only a pointer to a handle. */
  apply(fn: keyof Calls | NativeFunction, handle: Handle): void {
    this.writeHandle(this.out, handle);
    this.check(this.resolve(fn)(this.out));
  }

  /** koffi passes this faster than the array itself, which the caller must keep. */
  addressOf(view: Int32Array): bigint {
    return this.koffi.address(view);
  }

  readHandle(from: Int32Array): Handle {
    return this.abi.handleWords === 1 ? from[0] : from[1] * 2 ** 32 + (from[0] >>> 0);
  }

  writeHandle(to: Int32Array, handle: Handle): void {
    to[0] = handle;
    to[1] = handle / 2 ** 32;
  }

  /** A reduction in rank order over one item of a datatype. `combine` works on copies, and must not throw. */
  createOp(
    sizeOf: (type: Handle) => number,
    combine: (type: Handle, input: Uint8Array, inout: Uint8Array) => void,
  ): Handle {
    const { koffi } = this;
    const callback = (input: bigint, inout: bigint, count: bigint, typeAt: bigint): void => {
      if (koffi.decode(count, "int") === 0) return;
      const type = Number(koffi.decode(typeAt, this.abi.handleType));
      const bytes = sizeOf(type);
      // Electron forbids views of foreign memory.
      const [lower, higher] = [pinned(new Uint8Array(bytes)), pinned(new Uint8Array(bytes))];
      this.copy(lower, input, bytes);
      this.copy(higher, inout, bytes);
      combine(type, lower, higher);
      this.copy(inout, higher, bytes);
    };
    const prototype = koffi.proto("void", ["void *", "void *", "void *", "void *"]);
    return this.handle("Op_create", koffi.register(callback, koffi.pointer(prototype)), 0);
  }

  private resolve(fn: keyof Calls | NativeFunction): NativeFunction {
    return typeof fn === "string" ? this.call[fn] : fn;
  }

  private symbolAddress(name: string): number {
    return Number(this.koffi.address(this.library.symbol(name)));
  }
}

/** Such a library gives the same version text as its vendor's own, but its handles and constants differ. */
function hasStandardAbi(library: ReturnType<typeof Koffi.load>, file: string): boolean {
  // The standard fixes the library's name. The first of them came without the call that tells.
  if (basename(file).includes("mpi_abi")) return true;
  const major = words(1).fill(-1);
  try {
    library.func("int MPI_Abi_get_version(void *, void *)")(major, words(1));
  } catch {
    // Older than MPI 5.
    return false;
  }
  return major[0] > 0;
}

function text(fill: (into: Uint8Array, length: Int32Array) => number): string {
  const bytes = new Uint8Array(MAX_STRING_BYTES);
  fill(bytes, words(1));
  return new TextDecoder().decode(bytes.subarray(0, bytes.indexOf(0)));
}
