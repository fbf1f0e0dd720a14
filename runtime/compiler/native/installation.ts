// Finds an installed MPI: its launcher, and the compiler wrappers that belong to it.
import { lstatSync, readlinkSync, realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { LaunchError } from "../../support/launch-error";
import { findCommands, isRunnable, runTool, splitWords } from "./tools";

/** Libraries of one family share a binary interface and a way of starting ranks. */
export type Family = "mpich" | "openmpi";
export const FAMILY_NAMES: Readonly<Record<Family, string>> = { mpich: "MPICH", openmpi: "Open MPI" };

export interface Installation {
  /** The launcher's path and arguments. */
  readonly launcher: readonly string[];
  /** Null for a launcher that can start either, such as srun. */
  readonly family: Family | null;
}

export const INSTALL_ADVICE =
  "Install MPICH or Open MPI (Debian and Ubuntu: apt install mpich libmpich-dev; Fedora: dnf install mpich-devel; " +
  "macOS: brew install open-mpi), or load your cluster's MPI module.";

const LAUNCHERS = ["mpiexec", "mpirun", "mpiexec.mpich", "mpiexec.openmpi"];

const WRAPPERS = {
  c: { variable: "RANKSCOPE_MPICC", names: ["mpicc"] },
  "c++": { variable: "RANKSCOPE_MPICXX", names: ["mpicxx", "mpic++"] },
  fortran: { variable: "RANKSCOPE_MPIFORT", names: ["mpifort", "mpif90"] },
};
export type CompiledLanguage = keyof typeof WRAPPERS;

/** The launcher that the user has named, or else all that the PATH has, the usual one first. Throws if there is none. */
export function findLaunchers(text: string | undefined, env: NodeJS.ProcessEnv): string[][] {
  const [name, ...args] = splitWords(text ?? env.RANKSCOPE_MPIEXEC ?? "", "--mpiexec");
  const paths =
    name === undefined ? LAUNCHERS.flatMap((usual) => findCommands(usual, env)) : findCommands(name, env).slice(0, 1);
  if (paths.length === 0) throw new LaunchError(`found no ${name ?? "mpiexec"} to start the ranks. ${INSTALL_ADVICE}`);
  // Open MPI refuses to run as root, which a container's user often is.
  const refuses = (path: string): number =>
    Number(process.getuid?.() === 0 && !env.OMPI_ALLOW_RUN_AS_ROOT && /orterun|prterun/.test(realpathSync(path)));
  return paths.sort((a, b) => refuses(a) - refuses(b)).map((path) => [path, ...args]);
}

/** The first installation that can start a program of the `wanted` family. `what` names that program. */
export async function findInstallation(
  text: string | undefined,
  env: NodeJS.ProcessEnv,
  wanted?: { family: Family; what: string },
): Promise<Installation> {
  const launchers = findLaunchers(text, env);
  for (const launcher of launchers) {
    const family = await familyOf(launcher[0], env);
    if (!wanted || !family || family === wanted.family) return { launcher, family };
  }
  const { family, what } = wanted as NonNullable<typeof wanted>;
  const other = FAMILY_NAMES[family === "mpich" ? "openmpi" : "mpich"];
  const [example] = findCommands(`mpiexec.${family}`, env);
  throw new LaunchError(
    `${what} is built for ${FAMILY_NAMES[family]}, but ${launchers[0][0]} belongs to ${other}. ` +
      `Name the launcher of ${FAMILY_NAMES[family]}: --mpiexec ${example ? basename(example) : "PATH"}`,
  );
}

async function familyOf(launcher: string, env: NodeJS.ProcessEnv): Promise<Family | null> {
  const name = basename(realpathSync(launcher));
  if (name === "srun") return null;
  const known = /^(orterun|prterun|mpiexec\.hydra)$/.test(name);
  const said = known ? name : (await runTool([launcher, "--version"], { env })).stdout;
  if (/orterun|prterun|Open ?(MPI|RTE)/i.test(said)) return "openmpi";
  return /hydra|Intel\(R\) MPI/i.test(said) ? "mpich" : null;
}

/** The compiler wrappers that may belong to the launcher, the likeliest first. Throws if there is none. */
export function findWrappers(
  { launcher: [launcher], family }: Installation,
  language: CompiledLanguage,
  env: NodeJS.ProcessEnv,
): string[] {
  const { variable, names } = WRAPPERS[language];
  const chosen = env[variable];
  if (chosen) {
    const found = findCommands(chosen, env).slice(0, 1);
    if (found.length === 0) throw new LaunchError(`${variable} names ${chosen}, and there is no such command`);
    return found;
  }
  // Debian installs both families side by side, as mpicc.mpich and mpicc.openmpi.
  const suffixes = family ? [`.${family}`, ""] : ["", ".mpich", ".openmpi"];
  const spellings = suffixes.flatMap((suffix) => names.map((name) => name + suffix));
  const folders = linksOf(launcher).map(dirname).reverse();
  const beside = folders.flatMap((folder) => spellings.map((name) => join(folder, name))).filter(isRunnable);
  const found = [...new Set([...beside, ...spellings.flatMap((name) => findCommands(name, env))])];
  if (found.length > 0) return found;
  throw new LaunchError(
    `found ${launcher}, but no ${names[0]} to compile with. Install that MPI's development package (Debian and ` +
      `Ubuntu: apt install lib${family ?? "mpich"}-dev), or give the compiler's path in ${variable}.`,
  );
}

/** The path, and each one that its symbolic links lead to. */
function linksOf(path: string): string[] {
  return lstatSync(path).isSymbolicLink()
    ? [path, ...linksOf(resolve(realpathSync(dirname(path)), readlinkSync(path)))]
    : [path];
}
