// The source of dist/reduce.wasm: the predefined operations as loops over 16-byte vectors, in WebAssembly's text format.
import type { BasicName } from "../../../trace/basic-types";

/** By operation, the instruction that combines two vectors. */
type Instructions = Readonly<Record<string, string>>;

const BITWISE: Instructions = { MPI_BAND: "v128.and", MPI_BOR: "v128.or", MPI_BXOR: "v128.xor" };

/** `pmin` and `pmax` compare with < as the JavaScript kernels do, so NaN and -0 give the same results. */
function floats(shape: string): Instructions {
  return { MPI_SUM: `${shape}.add`, MPI_PROD: `${shape}.mul`, MPI_MIN: `${shape}.pmin`, MPI_MAX: `${shape}.pmax` };
}

/** WebAssembly cannot multiply 8-bit lanes, and has no minimum or maximum of 64-bit ones. */
function integers(shape: string, sign: "s" | "u"): Instructions {
  return {
    ...BITWISE,
    MPI_SUM: `${shape}.add`,
    ...(shape !== "i8x16" && { MPI_PROD: `${shape}.mul` }),
    ...(shape !== "i64x2" && { MPI_MIN: `${shape}.min_${sign}`, MPI_MAX: `${shape}.max_${sign}` }),
  };
}

/** The module exports one function for each instruction, under the instruction's name. */
export const INSTRUCTIONS: Partial<Record<BasicName, Instructions>> = {
  BYTE: BITWISE,
  CHAR: integers("i8x16", "s"),
  UNSIGNED_CHAR: integers("i8x16", "u"),
  SHORT: integers("i16x8", "s"),
  UNSIGNED_SHORT: integers("i16x8", "u"),
  INT: integers("i32x4", "s"),
  UNSIGNED: integers("i32x4", "u"),
  LONG: integers("i64x2", "s"),
  UNSIGNED_LONG: integers("i64x2", "u"),
  FLOAT: floats("f32x4"),
  DOUBLE: floats("f64x2"),
  C_FLOAT_COMPLEX: { MPI_SUM: "f32x4.add" },
  C_DOUBLE_COMPLEX: { MPI_SUM: "f64x2.add" },
};

/** Sets lower[i] to lower[i] (op) higher[i]. `bytes` is a multiple of 16, and not 0. */
function loop(instruction: string): string {
  return `
  (func (export "${instruction}") (param $lower i32) (param $higher i32) (param $bytes i32)
    (loop $next
      (v128.store (local.get $lower)
        (${instruction} (v128.load (local.get $higher)) (v128.load (local.get $lower))))
      (local.set $lower (i32.add (local.get $lower) (i32.const 16)))
      (local.set $higher (i32.add (local.get $higher) (i32.const 16)))
      (br_if $next (local.tee $bytes (i32.sub (local.get $bytes) (i32.const 16))))))`;
}

export function vectorSource(): string {
  const instructions = new Set(Object.values(INSTRUCTIONS).flatMap((byOperation) => Object.values(byOperation)));
  return `(module (import "job" "heap" (memory 0 65536 shared)) ${[...instructions].map(loop).join("")})`;
}
