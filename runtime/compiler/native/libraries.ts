// Which MPI library a program loads.
import { realpathSync } from "node:fs";
import { basename } from "node:path";
import type { Family } from "./installation";
import { runTool } from "./tools";

export interface Libraries {
  /** The paths of those that the loader finds. */
  found: string[];
  /** The names of the others. */
  missing: string[];
}

export async function librariesOf(path: string, env: NodeJS.ProcessEnv): Promise<Libraries> {
  const { stdout } = await runTool(["ldd", path], { env });
  return {
    found: [...stdout.matchAll(/=> (\/.*) \(0x/g)].map((match) => match[1]),
    missing: [...stdout.matchAll(/(\S+) => not found/g)].map((match) => match[1]),
  };
}

export interface MpiLibrary {
  /** With links resolved. */
  path: string;
  family: Family | null;
}

/** Not the Fortran or C++ binding, which go by similar names. */
const MPI_LIBRARY = /^libmpi(?:ch|_(?:cray|gnu|intel|nvidia|amd|aocc)[_\d]*)?\.so(?:\.(\d+))?/;

export function mpiLibraryAmong(paths: readonly string[]): MpiLibrary | null {
  const path = paths.find((candidate) => MPI_LIBRARY.test(basename(candidate)));
  if (!path) return null;
  const version = Number(MPI_LIBRARY.exec(basename(path))?.[1]);
  const isMpich = version === 12 || basename(path).startsWith("libmpich");
  return { path: realpathSync(path), family: isMpich ? "mpich" : version >= 20 ? "openmpi" : null };
}
