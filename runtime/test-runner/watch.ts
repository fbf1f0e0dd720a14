import { readdirSync, statSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { compileProgram } from "../compiler/compile";
import { CompileError } from "../compiler/compile-error";
import { isTracedProgram } from "../launch/plan";
import { languageOf } from "../support/languages";
import { filesAt, type TestCase, testsIn } from "./discover";
import { expectedPathOf } from "./expected";

/** Looking at time stamps works alike on every system, on shared drives, and with editors that save by renaming. */
const LOOK_EVERY_MS = 300;

type Affected = (tests: readonly TestCase[]) => Promise<TestCase[]>;

/**
 * Calls `round` at once and after each change, until the signal. Its `affected` keeps the tests that are new, that do
 * not compile, or whose program, imports or .expected file have changed.
 */
export async function watchTests(
  paths: readonly string[],
  signal: AbortSignal,
  round: (affected: Affected) => Promise<void>,
): Promise<void> {
  const stamps = new Map<string, string>();
  const changed = new Set<string>();
  /** Of the programs that compile. */
  const inputs = new Map<string, string[]>();

  const affected: Affected = async (tests) => {
    const stale = new Set<string>();
    for (const program of new Set(tests.map(({ file }) => file))) {
      if (inputs.get(program)?.every((file) => !changed.has(file))) continue;
      stale.add(program);
      const { files, compiles } = await importsOf(program);
      const all = [program, expectedPathOf(program), ...files];
      for (const file of all) if (!stamps.has(file)) stamps.set(file, stampOf(file));
      if (compiles) inputs.set(program, all);
      else inputs.delete(program);
    }
    return tests.filter(({ file }) => stale.has(file));
  };

  while (!signal.aborted) {
    const listed = await Promise.all(paths.map((path) => filesAt(path).catch(() => [])));
    changed.clear();
    for (const file of new Set([...listed.flat(), ...stamps.keys()])) {
      const stamp = stampOf(file);
      if (stamp !== stamps.get(file)) changed.add(file);
      stamps.set(file, stamp);
    }
    if (changed.size > 0) await round(affected);
    await sleep(LOOK_EVERY_MS, undefined, { signal }).catch(() => {});
  }
}

async function importsOf(program: string): Promise<{ files: readonly string[]; compiles: boolean }> {
  try {
    if (isTracedProgram(program)) return { files: filesBeside(program), compiles: true };
    return { files: (await compileProgram(program)).files, compiles: true };
  } catch (error) {
    const problems = error instanceof CompileError ? error.problems : [];
    return { files: problems.flatMap(({ place }) => place?.file ?? []), compiles: false };
  }
}

/** Any source or header in a program's folder may be a part of it, unless it is a test of its own. */
function filesBeside(program: string): string[] {
  const language = languageOf(program);
  const isPart = (file: string): boolean =>
    /\.(h\w*|inc)$/.test(file) || (language !== null && languageOf(file) === language && testsIn(file).length === 0);
  return readdirSync(dirname(program))
    .map((name) => join(dirname(program), name))
    .filter(isPart);
}

function stampOf(file: string): string {
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats ? `${stats.mtimeMs} ${stats.size}` : "gone";
}
