// From the path of a C, C++, Fortran or Python file, or of an executable, to a program that can be traced.
import { readFileSync, realpathSync } from "node:fs";
import { basename, isAbsolute, resolve } from "node:path";
import { distFile } from "../../support/dist";
import { readElf } from "../../support/elf";
import { languageOf } from "../../support/languages";
import { LaunchError } from "../../support/launch-error";
import { readText, splitLines, unreadable } from "../../support/text-file";
import { digestOf } from "./cache";
import { compileSource } from "./compile-source";
import { type CompiledLanguage, FAMILY_NAMES, findInstallation, findWrappers } from "./installation";
import { librariesOf, type MpiLibrary, mpiLibraryAmong } from "./libraries";
import { findPython } from "./python";
import { isRunnable } from "./tools";
import type { TracedProgram } from "./traced-program";

export interface Preparation {
  mpiexec?: string;
  /** For the compiler. Paths are absolute. */
  flags: readonly string[];
  env: NodeJS.ProcessEnv;
  warn(message: string): void;
}

/** Without the flag, such a program would not link. */
const USES_OPENMP = /^\s*(#\s*include\s*[<"]omp\.h|use\s+omp_lib)/im;

export function refuseOtherSystems(platform = process.platform): void {
  if (platform === "linux") return;
  const remedy =
    platform === "win32" ? "use WSL (wsl --install), and install MPI there" : "use a Linux container or host";
  throw new LaunchError(
    `C, C++, Fortran and Python programs are traced on Linux only: ${remedy}. TypeScript runs here.`,
  );
}

/** Throws a LaunchError, which is a CompileError for a program that does not compile. */
export async function prepareProgram(path: string, how: Preparation): Promise<TracedProgram> {
  refuseOtherSystems();
  let entry: string;
  try {
    entry = realpathSync.native(path);
  } catch (error) {
    throw unreadable(path, error);
  }
  const language = languageOf(path) as CompiledLanguage | "python" | null;
  if (how.flags.length > 0 && (language === null || language === "python")) {
    how.warn(`the flags are not used, since ${basename(path)} is not compiled`);
  }
  if (language === null) return prepareExecutable(entry, resolve(path), how);

  const { text } = readText(entry);
  if (readFileSync(entry).subarray(0, 4).includes(0)) {
    throw new LaunchError(`${entry} is in UTF-16, which compilers do not read; save it as UTF-8`);
  }
  const files = [entry, ...how.flags.filter((word) => isAbsolute(word) && languageOf(word) !== null)];
  const digest = digestOf(...files.map((file) => splitLines(readText(file).text).join("\n")));
  const common = { entry, language, sources: { [entry]: text }, digest, files, hasLines: true };
  if (language === "python") {
    const { python, library } = await findPython(entry, text, how.env);
    const installation = await installationFor(library, `the mpi4py of ${python}`, how);
    return { ...common, command: [python, distFile("tracer/main.py"), entry], installation, library };
  }
  const installation = await findInstallation(how.mpiexec, how.env);
  const [wrapper] = findWrappers(installation, language, how.env);
  const flags = USES_OPENMP.test(text) ? ["-fopenmp", ...how.flags] : how.flags;
  const executable = await compileSource({ entry, language, wrapper, flags, env: how.env });
  const library = mpiLibraryAmong((await librariesOf(executable, how.env)).found);
  if (library?.family && installation.family && library.family !== installation.family) {
    throw new LaunchError(
      `${wrapper} belongs to ${FAMILY_NAMES[library.family]}, but ${installation.launcher[0]} to ` +
        `${FAMILY_NAMES[installation.family]}. Put one MPI first on the PATH, or name its launcher in --mpiexec.`,
    );
  }
  if (readElf(executable)?.dynamic === false) throw linkedStatically(entry);
  return { ...common, command: [executable], installation, library };
}

/** `called` keeps the name of a link, by which some programs decide what to do. */
async function prepareExecutable(entry: string, called: string, how: Preparation): Promise<TracedProgram> {
  const name = basename(called);
  if (!isRunnable(entry)) throw new LaunchError(`cannot run ${name}: permission is denied (chmod +x allows it)`);
  const contents = readFileSync(entry);
  const common = { entry, command: [called], sources: {}, digest: digestOf(contents), files: [entry] };
  if (contents.toString("latin1", 0, 2) === "#!") {
    // What a script starts is not known, so the launcher decides the library.
    const installation = await installationFor(null, name, how);
    return { ...common, language: "c", installation, library: null, hasLines: false };
  }
  const elf = readElf(entry);
  if (!elf) throw new LaunchError(`${name} is not an executable for 64-bit Linux; compile it here, or run its source`);
  const { found, missing } = await librariesOf(entry, how.env);
  if (missing.length > 0) {
    throw new LaunchError(`${name} needs ${missing[0]}, which is not found. Load its module, or set LD_LIBRARY_PATH.`);
  }
  const library = elf.dynamic ? mpiLibraryAmong(found) : null;
  if (!library) throw linkedStatically(name);
  if (elf.lines !== "yes") {
    const why = elf.stripped ? "is stripped" : "was compiled without -g";
    how.warn(
      `${name} ${why}, so findings may have no source lines. Compile it with -g${elf.stripped ? ", and do not strip it" : ""}.`,
    );
  }
  const has = (...names: string[]): boolean => names.some((text) => contents.includes(text));
  const language = has("_gfortran_set_args", "for_rtl_init") ? "fortran" : has("libstdc++", "libc++") ? "c++" : "c";
  const installation = await installationFor(library, name, how);
  return { ...common, language, installation, library, hasLines: elf.lines === "yes" };
}

function installationFor(library: MpiLibrary | null, what: string, { mpiexec, env }: Preparation) {
  return findInstallation(mpiexec, env, library?.family ? { family: library.family, what } : undefined);
}

function linkedStatically(name: string): LaunchError {
  return new LaunchError(
    `${name} loads no shared MPI library: it is linked statically, or is no MPI program. Link it with mpicc, without -static.`,
  );
}
