// start.ts has nothing to do while its child starts, and so compiles the program for it meanwhile.
import { stop } from "esbuild";
import { compileProgram } from "../runtime/compiler/compile";
import type { Program } from "../runtime/compiler/program";
import { keepBytecode } from "../runtime/launch/starter";

/** Null for a program that does not compile. The child then tries for itself, and says why. */
export async function compileAhead(path: string): Promise<Program | null> {
  const program = await compileProgram(path).catch(() => null);
  void stop();
  if (program) setImmediate(() => keepBytecode(["compile"]));
  return program;
}
