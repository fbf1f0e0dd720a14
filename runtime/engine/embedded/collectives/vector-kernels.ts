// Reductions within the shared heap, by the SIMD loops of vector-source.ts.
import { readFileSync } from "node:fs";
import { distFile } from "../../../support/dist";
import type { Reducer } from "../../collective";
import { INSTRUCTIONS } from "./vector-source";

export const VECTOR_BYTES = 16;

/** Combines the bytes at address `higher` into those at `lower`. It may run on to the next multiple of VECTOR_BYTES. */
export type Kernel = (lower: number, higher: number, bytes: number) => void;

type Loops = Partial<Record<string, Kernel>>;

/** A worker keeps its heap from job to job. */
const loopsByHeap = new WeakMap<object, Loops>();

function load(heap: WebAssembly.Memory): Loops {
  const binary = readFileSync(distFile("reduce.wasm"));
  // A processor may lack SIMD, and under a limit on address space the heap is no WebAssembly memory.
  if (!(heap instanceof WebAssembly.Memory && WebAssembly.validate(binary))) return {};
  return new WebAssembly.Instance(new WebAssembly.Module(binary), { job: { heap } }).exports as Loops;
}

/** Undefined where there is no vector loop for the operation and type. */
export function vectorKernel(heap: WebAssembly.Memory, { predefined }: Reducer): Kernel | undefined {
  const instruction = predefined && INSTRUCTIONS[predefined.type]?.[predefined.op];
  if (!instruction) return undefined;
  let loops = loopsByHeap.get(heap);
  if (!loops) {
    loops = load(heap);
    loopsByHeap.set(heap, loops);
  }
  return loops[instruction];
}
