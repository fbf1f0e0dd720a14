// Compiles the tracer with the user's own MPI wrapper, once for each library.
import {
  existsSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from "node:fs";
import { basename, join } from "node:path";
import { cacheFolder, digestOf, removeOlder } from "../compiler/native/cache";
import { lacksCompiler, noCompiler } from "../compiler/native/compile-source";
import { FAMILY_NAMES, findWrappers } from "../compiler/native/installation";
import { librariesOf, mpiLibraryAmong } from "../compiler/native/libraries";
import { quoted, runTool, splitWords } from "../compiler/native/tools";
import type { TracedProgram } from "../compiler/native/traced-program";
import { distFile } from "../support/dist";
import { LaunchError } from "../support/launch-error";
import { CALL_TABLES } from "./calls";
import { CONSTANT_NAMES } from "./constants";
import { INCLUDES, wrapperSources } from "./generate/wrappers";

export const TRACER_FILE = "librankscope.so";
const STARTER_FILE = "rankscope-starter";
const MANIFEST_FILE = "manifest.json";
/** Raise it when the generator writes other code for the same table. */
const GENERATOR_VERSION = 4;
const ABANDONED_MS = 24 * 3600 * 1000;

export interface Tracer {
  /** The library to preload. */
  library: string;
  /** The program that runs each rank under a supervisor. */
  starter: string;
}

interface Manifest {
  /** The MPI library that it links, and what that file was like. */
  mpi: string | null;
  mpiStamp: string;
  checksum: string;
}

/** Builds that are under way in this process, by folder. */
const building = new Map<string, Promise<Manifest>>();

/** The tracer for the library that a program loads. Throws a LaunchError. */
export async function tracerFor(
  { installation, library }: Pick<TracedProgram, "installation" | "library">,
  env: NodeJS.ProcessEnv,
  onCompile?: (library: string) => void,
): Promise<Tracer> {
  const flags = splitWords(env.RANKSCOPE_TRACER_FLAGS ?? "", "RANKSCOPE_TRACER_FLAGS");
  const family = library?.family ?? installation.family;
  const wrappers = findWrappers({ ...installation, family }, "c", env);
  const core = coreFiles().map((path) => readFileSync(path));
  const version = digestOf(
    ...core,
    JSON.stringify([GENERATOR_VERSION, CALL_TABLES, CONSTANT_NAMES, process.arch, flags]),
  );
  const cache = cacheFolder("tracers", env);
  let other: string | null = null;
  for (const wrapper of wrappers) {
    // Debian's `mpicc` is a link that can be switched to the other library.
    const folder = join(cache, digestOf(version, wrapper, stampOf(wrapper), library?.path ?? ""));
    const cached = verified(folder);
    if (!cached) onCompile?.(family ? FAMILY_NAMES[family] : "this MPI");
    const { mpi } = cached ?? (await buildOnce(folder, () => build(cache, folder, wrapper, flags, env)));
    // Libraries of one name have one interface, and the loader gives both the program and the tracer the same file.
    if (!library || !mpi || versionedName(mpi) === versionedName(library.path)) {
      return { library: join(folder, TRACER_FILE), starter: join(folder, STARTER_FILE) };
    }
    other ??= mpi;
  }
  throw new LaunchError(
    `the program loads ${library?.path}, but ${wrappers[0]} links ${other}. ` +
      "Give the path of that library's own mpicc in RANKSCOPE_MPICC.",
  );
}

function versionedName(path: string): string {
  return basename(path).replace(/(\.so\.\d+).*/, "$1");
}

function coreFiles(): string[] {
  const folder = distFile("tracer");
  return readdirSync(folder)
    .filter((name) => /\.[ch]$/.test(name))
    .sort()
    .map((name) => join(folder, name));
}

function stampOf(path: string | null): string {
  const stats = path === null ? undefined : statSync(path, { throwIfNoEntry: false });
  return `${stats?.size} ${stats?.mtimeMs}`;
}

function checksumOf(folder: string): string {
  return digestOf(...[TRACER_FILE, STARTER_FILE].map((name) => readFileSync(join(folder, name))));
}

/** Null if the folder is missing or damaged, or the MPI library has changed since. */
function verified(folder: string): Manifest | null {
  try {
    const manifest = JSON.parse(readFileSync(join(folder, MANIFEST_FILE), "utf8")) as Manifest;
    const runnable = statSync(join(folder, STARTER_FILE)).mode & 0o100;
    return runnable && manifest.checksum === checksumOf(folder) && manifest.mpiStamp === stampOf(manifest.mpi)
      ? manifest
      : null;
  } catch {
    return null;
  }
}

function buildOnce(folder: string, start: () => Promise<Manifest>): Promise<Manifest> {
  const pending = building.get(folder) ?? start().finally(() => building.delete(folder));
  building.set(folder, pending);
  return pending;
}

/** Builds in a folder of its own and renames that, so that another process sees all of it or nothing. */
async function build(
  cache: string,
  folder: string,
  wrapper: string,
  flags: readonly string[],
  env: NodeJS.ProcessEnv,
): Promise<Manifest> {
  removeOlder(cache, ABANDONED_MS, /^building-/);
  const cwd = mkdtempSync(join(cache, "building-"));
  const compile = async (...args: string[]): Promise<string> => {
    const { ok, stdout, stderr } = await runTool([wrapper, ...args], { env, cwd });
    if (ok) return stdout;
    if (lacksCompiler(stderr + stdout)) throw noCompiler(wrapper, "c");
    if (/mpi\.h: No such file/.test(stderr)) {
      throw new LaunchError(`${wrapper} finds no mpi.h. Install that MPI's development package, such as libmpich-dev.`);
    }
    throw new LaunchError(`${wrapper} cannot compile the tracer, which needs MPI 3.0 or later:${quoted(stderr)}`);
  };
  try {
    const sources = coreFiles().filter((path) => path.endsWith(".c"));
    const starter = distFile("tracer/starter.c");
    const common = ["-std=gnu11", "-fPIC", "-fexceptions", "-fvisibility=hidden", `-I${distFile("tracer")}`, ...flags];
    const core = sources.filter((path) => path !== starter).map((path) => `#include "${basename(path)}"\n`);
    writeFileSync(join(cwd, "header.c"), INCLUDES);
    const { optimised, others } = wrapperSources(await compile("-E", "-dD", "header.c"));
    writeFileSync(join(cwd, "core.c"), core.join("") + optimised);
    writeFileSync(join(cwd, "wrappers.c"), others);
    const compilations = [
      compile("-O2", ...common, "-c", "core.c"),
      compile("-O0", ...common, "-c", "wrappers.c"),
      compile("-O2", ...common, "-Wl,--as-needed", starter, "-o", STARTER_FILE),
    ];
    for (const result of await Promise.allSettled(compilations)) {
      if (result.status === "rejected") throw result.reason;
    }
    // Python loads MPI only later, so the tracer must bring it along.
    const link = ["-shared", "-Wl,--no-as-needed", "-pthread", "core.o", "wrappers.o", "-ldl", "-o", TRACER_FILE];
    await compile(...common, ...link);
    for (const name of readdirSync(cwd)) if (/\.[co]$/.test(name)) rmSync(join(cwd, name));

    const mpi = mpiLibraryAmong((await librariesOf(join(cwd, TRACER_FILE), env)).found)?.path ?? null;
    const manifest = { mpi, mpiStamp: stampOf(mpi), checksum: checksumOf(cwd) };
    writeFileSync(join(cwd, MANIFEST_FILE), JSON.stringify(manifest));
    return install(cwd, folder) ?? manifest;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

/** Returns the manifest of another process's build, if that came first. */
function install(built: string, folder: string): Manifest | null {
  for (let tries = 1; ; tries++) {
    const first = verified(folder);
    if (first) return first;
    try {
      if (existsSync(folder)) renameSync(folder, join(built, "damaged"));
      rmSync(join(built, "damaged"), { recursive: true, force: true });
      renameSync(built, folder);
      return null;
    } catch (error) {
      if (tries === 3) throw new LaunchError(`cannot write to the cache ${folder}: ${(error as Error).message}`);
    }
  }
}
