// With NODE_EXTRA_CA_CERTS set, Node parses all certificates before it runs anything, which takes twice as long as the
// rest of its start. The ranks' process is spared that where the program plainly cannot use them.
import { readText } from "../runtime/support/text-file";

const VARIABLE = "NODE_EXTRA_CA_CERTS";
/** Carries its value past Node's start, for the program and its child processes to see. */
const WITHHELD = "RANKSCOPE_WITHHELD_CA_CERTS";
const IMPORTS_WITHOUT_NETWORK = /^import\b[^"'`;]*["'](rankscope|(node:)?(assert(\/strict)?|fs|os|path|util))["']/gm;
const MAY_REACH_NETWORK =
  /\b(import|require|fetch|WebSocket|EventSource|global(This)?|eval|Function|getBuiltinModule|startThread)\b|\bfrom\s*["']/;

/** The environment for a process that runs one of these files. */
export function environmentFor(programs: readonly string[]): NodeJS.ProcessEnv {
  const { [VARIABLE]: certificates, ...rest } = process.env;
  // A module that Node's options load may use them too.
  const canWithhold = certificates && !process.env.NODE_OPTIONS && process.execArgv.length === 0;
  return canWithhold && programs.every(isOffline) ? { ...rest, [WITHHELD]: certificates } : process.env;
}

/** Call it first in that process. */
export function restoreEnvironment(): void {
  if (process.env[WITHHELD]) process.env[VARIABLE] = process.env[WITHHELD];
  delete process.env[WITHHELD];
}

function isOffline(path: string): boolean {
  try {
    return !MAY_REACH_NETWORK.test(readText(path).text.replace(IMPORTS_WITHOUT_NETWORK, ""));
  } catch {
    return false;
  }
}
