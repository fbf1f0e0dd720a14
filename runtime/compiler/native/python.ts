// Finds the Python that has mpi4py, and the MPI library that this loads.
import { LaunchError } from "../../support/launch-error";
import { splitLines } from "../../support/text-file";
import { CompileError } from "../compile-error";
import { type MpiLibrary, mpiLibraryAmong } from "./libraries";
import { findCommands, quoted, runTool } from "./tools";

/** Compiles the script without running it, and loads the library without starting MPI. */
const PROBE = `
import json, sys
del sys.path[0]
import mpi4py
mpi4py.rc.initialize = False
from mpi4py import MPI
facts = {"maps": [line.split(None, 5)[-1].strip() for line in open("/proc/self/maps")]}
try:
    compile(open(sys.argv[1], "rb").read(), sys.argv[1], "exec")
except (SyntaxError, ValueError) as error:
    facts["error"] = [getattr(error, "msg", str(error)), getattr(error, "lineno", 1) or 1, getattr(error, "offset", 1) or 1]
print(json.dumps(facts))
`;

interface Facts {
  maps: string[];
  error?: [message: string, line: number, column: number];
}

/** Throws a LaunchError, which is a CompileError for a script with a syntax error. */
export async function findPython(
  entry: string,
  text: string,
  env: NodeJS.ProcessEnv,
): Promise<{ python: string; library: MpiLibrary | null }> {
  const names = env.RANKSCOPE_PYTHON ? [env.RANKSCOPE_PYTHON] : ["python3", "python"];
  const candidates = names.flatMap((name) => findCommands(name, env));
  if (candidates.length === 0)
    throw new LaunchError(`found no ${names[0]}. Install it, or give its path in RANKSCOPE_PYTHON.`);
  for (const python of candidates) {
    const { ok, stdout, stderr } = await runTool([python, "-c", PROBE, entry], { env });
    if (!ok && stderr.includes("No module named 'mpi4py'")) continue;
    if (!ok)
      throw new LaunchError(`${python} cannot load mpi4py:${quoted(stderr.trim().split("\n").slice(-3).join("\n"))}`);
    const { maps, error } = JSON.parse(stdout.trim().split("\n").at(-1) as string) as Facts;
    if (!error) return { python, library: mpiLibraryAmong(maps) };
    const [message, line, column] = error;
    const place = { file: entry, line, column, text: splitLines(text)[line - 1] ?? "", length: 1 };
    throw new CompileError([{ message, place }]);
  }
  throw new LaunchError(
    `${candidates[0]} has no mpi4py. Install it (pip install mpi4py; Debian and Ubuntu: apt install python3-mpi4py), ` +
      "or name another Python in RANKSCOPE_PYTHON.",
  );
}
