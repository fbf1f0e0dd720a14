import { existsSync, readdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import type * as Koffi from "koffi";
import { MpiLibrary } from "../../engine/native/library";
import { LaunchError } from "../../support/launch-error";
import { listOf } from "../../support/wording";
import { INSTALL_ADVICE } from "./rank-job";

const FILES = {
  mpich: {
    linux: ["libmpi.so.12", "libmpich.so.12", "libmpi_cray.so.12", "libmpi_gnu.so.12"],
    darwin: ["libmpi.12.dylib"],
  },
  openmpi: { linux: ["libmpi.so.40"], darwin: ["libmpi.40.dylib"] },
};
/** Cray MPICH names its library after the compiler that built it, and that compiler's version. */
const CRAY_FILE = /^libmpi_(gnu|cray|intel|aocc|amd|nvidia)(_\d+)?\.so\.12$/;
type Family = keyof typeof FILES;

/** Where macOS's package managers put libraries, and its loader does not look. */
const MAC_FOLDERS = ["/opt/homebrew/lib", "/usr/local/lib", "/opt/local/lib"];

/** UCX patches the memory functions of the running process, while V8's threads may be inside them. */
const SAFE_UCX = { UCX_MEM_EVENTS: "no", UCX_MEM_MMAP_HOOK_MODE: "none" };

/** The files to try: what RANKSCOPE_MPI names, else the library that goes with the launcher that set `env`. */
export function libraryCandidates(env: NodeJS.ProcessEnv, folders: readonly string[]): string[] {
  const wanted = env.RANKSCOPE_MPI;
  if (wanted && !Object.hasOwn(FILES, wanted)) return [wanted];
  const mac = process.platform === "darwin";
  const names = (wanted ? [wanted as Family] : familiesOf(env)).flatMap((family) => [
    ...FILES[family][mac ? "darwin" : "linux"],
    ...(family === "mpich" ? crayLibraries(env, folders) : []),
  ]);
  const within = (places: readonly string[], name: string): string[] =>
    places.map((folder) => join(folder, name)).filter((path) => existsSync(path));
  return names.flatMap((name) => [...within(folders, name), name, ...within(mac ? MAC_FOLDERS : [], name)]);
}

function crayLibraries(env: NodeJS.ProcessEnv, folders: readonly string[]): string[] {
  const fromEnv = [env.LD_LIBRARY_PATH, env.CRAY_LD_LIBRARY_PATH].flatMap((list) => list?.split(delimiter) ?? []);
  const installed = env.CRAY_MPICH_DIR ? [join(env.CRAY_MPICH_DIR, "lib")] : [];
  return [...new Set([...folders, ...installed, ...fromEnv])].flatMap((folder) => {
    try {
      return readdirSync(folder).flatMap((name) => (CRAY_FILE.test(name) ? [join(folder, name)] : []));
    } catch {
      // A search path often names folders that are not there.
      return [];
    }
  });
}

function familiesOf(env: NodeJS.ProcessEnv): Family[] {
  if (env.OMPI_COMM_WORLD_SIZE) return ["openmpi"];
  if (env.MPI_LOCALNRANKS) return ["mpich"];
  // Slurm's srun can start either.
  return env.PMIX_RANK ? ["openmpi", "mpich"] : ["mpich", "openmpi"];
}

export function loadLibrary(koffi: typeof Koffi, folders: readonly string[]): MpiLibrary {
  for (const [name, value] of Object.entries(SAFE_UCX)) process.env[name] ??= value;
  const candidates = libraryCandidates(process.env, folders);
  const reasons: string[] = [];
  for (const file of candidates) {
    try {
      return new MpiLibrary(koffi, file);
    } catch (error) {
      const { message } = error as Error;
      const absent = message.includes(`${file}: cannot open shared object`) || message.includes("no such file");
      if (!absent) reasons.push(`cannot use ${file}: ${message}`);
    }
  }
  throw new LaunchError(
    `${reasons[0] ?? `found no MPI library (looked for ${listOf(candidates, "and")})`}. ${INSTALL_ADVICE} ` +
      "RANKSCOPE_MPI may give the path of its libmpi.",
  );
}
