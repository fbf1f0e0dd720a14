import { readText } from "../runtime/support/text-file";

const PLAIN_IMPORTS = /^import\b[^"'`;]*["'](rankscope|(node:)?(assert(\/strict)?|fs|os|path|util))["']/gm;
const MAY_REACH_MORE =
  /\b(import|require|fetch|WebSocket|EventSource|global(This)?|eval|Function|getBuiltinModule|dlopen|startThread)\b|\bfrom\s*["']/;

/** Whether it is one file that names no way to the network or to a native addon. */
export function isPlainProgram(path: string): boolean {
  try {
    return !MAY_REACH_MORE.test(readText(path).text.replace(PLAIN_IMPORTS, ""));
  } catch {
    return false;
  }
}
