import type { Data } from "../buffers/buffer";
import { badArgument, callable, flag } from "../core/arguments";
import { local, traced } from "../core/calls";
import { DESCRIBE, Described, type Description, STATE } from "../core/described";
import { mpiError } from "../core/errors";
import { Handle, type HandleKind } from "../core/handle";
import { run } from "../core/run";
import type { Datatype } from "../datatypes/datatype";

const OPERATION: HandleKind = { noun: "operation", errorClass: "MPI_ERR_OP", free: "MPI_Op_free" };

export type UserFunction = (input: Data, inout: Data, count: number, type: Datatype) => void;

export class OpState extends Handle {
  constructor(
    handle: number,
    predefined: string | null,
    readonly name: string,
    readonly commutative: boolean,
    readonly user: UserFunction | null,
  ) {
    super(OPERATION, handle, predefined);
  }

  /** What all ranks of a reduction must have in common. The standard lets them pass different user functions. */
  get common(): string {
    return this.user ? "a user operation" : this.name;
  }
}

/** MPI_Op: how a reduction combines two items. */
export class Op extends Described {
  /** @internal */
  readonly [STATE]: OpState;

  /** @internal */
  constructor(state: OpState) {
    super();
    this[STATE] = state;
  }

  /**
   * MPI_Op_create. `fn` sets `inout[i]` to `input[i]` combined with `inout[i]`, where `input` stems from the lower
   * ranks. Both hold `count` items of `type`, in the class of array that this rank contributes. It must be associative.
   */
  static create<T extends Data>(
    fn: (input: T, inout: T, count: number, type: Datatype) => void,
    commutative: boolean,
  ): Op {
    return traced(local("create", "MPI_Op_create"), () => {
      callable(fn, "fn");
      const commutes = flag(commutative, "commutative");
      const name = fn.name || "function";
      const handle = run.engine.nextHandle();
      run.recorder.note({ kind: "reduction", handle, name });
      return new Op(new OpState(handle, null, name, commutes, fn as UserFunction));
    });
  }

  /** MPI_Op_free. Reductions that have started are not affected. */
  free(): void {
    traced(local("free", "MPI_Op_free"), (site) => this[STATE].release(site));
  }

  /** @internal */
  [DESCRIBE](): Description {
    const { predefined, name, commutative, isFreed } = this[STATE];
    return {
      summary: `Op ${predefined ?? name}${commutative ? "" : ", not commutative"}${isFreed ? ", freed" : ""}`,
      fields: { name, commutative, freed: isFreed },
    };
  }
}

/** For reductions. */
export function opOf(op: unknown): OpState {
  if (op !== REPLACE && op !== NO_OP) return accumulateOpOf(op);
  const message = `op is MPI.${(op as Op)[STATE].predefined}, which only the accumulate calls of a window take`;
  throw mpiError("MPI_ERR_OP", message, { rule: "invalid-argument" });
}

/** Any operation, also REPLACE and NO_OP. */
export function accumulateOpOf(op: unknown): OpState {
  if (op instanceof Op) return op[STATE].live();
  let help: string | undefined;
  if (typeof op === "function") help = "wrap the function with MPI.Op.create(fn, commutative).";
  if (op === null) help = "check that every path through the program chooses an operation before this call.";
  throw badArgument("MPI_ERR_OP", "op", op, "it must be an Op, such as MPI.SUM", help);
}

function predefine(name: string): Op {
  return new Op(new OpState(-1, name, `MPI_${name}`, true, null));
}

/** MPI_SUM. Integers wrap around, as in C. */
export const SUM: Op = predefine("SUM");
/** MPI_PROD. Integers wrap around, as in C. */
export const PROD: Op = predefine("PROD");
/** MPI_MIN. */
export const MIN: Op = predefine("MIN");
/** MPI_MAX. */
export const MAX: Op = predefine("MAX");
/** MPI_LAND: logical and, of integers or C_BOOL. */
export const LAND: Op = predefine("LAND");
/** MPI_LOR: logical or, of integers or C_BOOL. */
export const LOR: Op = predefine("LOR");
/** MPI_LXOR: logical exclusive or, of integers or C_BOOL. */
export const LXOR: Op = predefine("LXOR");
/** MPI_BAND: bitwise and, of integers or bytes. */
export const BAND: Op = predefine("BAND");
/** MPI_BOR: bitwise or, of integers or bytes. */
export const BOR: Op = predefine("BOR");
/** MPI_BXOR: bitwise exclusive or, of integers or bytes. */
export const BXOR: Op = predefine("BXOR");
/** MPI_MINLOC: the least value and the lowest index that has it, of a pair type such as DOUBLE_INT. */
export const MINLOC: Op = predefine("MINLOC");
/** MPI_MAXLOC: the greatest value and the lowest index that has it, of a pair type such as DOUBLE_INT. */
export const MAXLOC: Op = predefine("MAXLOC");
/** MPI_REPLACE: the new value replaces the old one. Only for the accumulate calls of a window. */
export const REPLACE: Op = predefine("REPLACE");
/** MPI_NO_OP: the old value stays. Only for the accumulate calls of a window that also fetch it. */
export const NO_OP: Op = predefine("NO_OP");
