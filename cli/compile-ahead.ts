// start.ts has nothing to do while its child starts, and so compiles the program for it meanwhile.
import { stop } from "esbuild";
import { compileProgram } from "../runtime/compiler/compile";
import type { Program } from "../runtime/compiler/program";
import { keepBytecode } from "../runtime/launch/starter";

export async function compileAhead(path: string): Promise<Program> {
  const program = await compileProgram(path).finally(stop);
  setImmediate(() => keepBytecode(["compile"]));
  return program;
}
