import { existsSync, realpathSync, statSync } from "node:fs";
import { resolve, sep } from "node:path";
import { glob } from "tinyglobby";
import { HeaderError, readHeader } from "../compiler/header";
import { isExecutable, linksMpi } from "../support/elf";
import { EXTENSIONS } from "../support/languages";
import { LaunchError } from "../support/launch-error";
import { unreadable } from "../support/text-file";
import { DEFAULT_SETTINGS } from "../trace/header";

export const PROGRAM_PATTERN = `**/*.{${Object.values(EXTENSIONS).flat()}}`;

/** One program at one count of ranks. */
export interface TestCase {
  /** Absolute, as it was found: symbolic links are not resolved. */
  file: string;
  /** Where its header is, from 1. */
  line: number;
  /** Left out when the header cannot be read. Running the test then says why. */
  ranks?: number;
}

/** The tests of all programs at or under the paths, sorted. Throws a LaunchError for a path that is not there. */
export async function findTests(paths: readonly string[]): Promise<TestCase[]> {
  const byRealPath = new Map<string, string>();
  for (const path of paths) {
    for (const file of await filesAt(path)) {
      const real = realpathSync.native(file);
      if (!byRealPath.has(real) || real === file) byRealPath.set(real, file);
    }
  }
  return [...byRealPath.values()].sort().flatMap(testsIn);
}

/** Empty for a file with no header. An executable has none, and is a test only because the user has named it. */
export function testsIn(file: string): TestCase[] {
  try {
    // `test *` also names scripts and other tools, which must not be run.
    if (isExecutable(file)) return linksMpi(file) ? [{ file, line: 1, ranks: DEFAULT_SETTINGS.ranks }] : [];
    const header = readHeader(file);
    if (!header) return [];
    const counts = header.ranks.length > 0 ? header.ranks : [DEFAULT_SETTINGS.ranks];
    return counts.map((ranks) => ({ file, line: header.line, ranks }));
  } catch (error) {
    if (!(error instanceof LaunchError)) throw error;
    return [{ file, line: error instanceof HeaderError ? error.line : 1 }];
  }
}

/** The programs in a folder, a file itself, or what a pattern matches, since the shells of Windows expand none. */
export async function filesAt(path: string, separator: string = sep): Promise<string[]> {
  const pattern = path.replaceAll(separator, "/");
  if (!existsSync(path) && /[*?]/.test(pattern)) {
    const [, folder, rest] = /^((?:[^*?]*\/)?)(.*)$/s.exec(pattern) as string[];
    const cwd = resolve(folder);
    const matches = await glob(rest, { cwd, onlyFiles: false, expandDirectories: false, caseSensitiveMatch: false });
    if (matches.length === 0) throw new LaunchError(`no file matches ${path}`);
    return (await Promise.all(matches.map((match) => filesAt(resolve(cwd, match))))).flat();
  }
  try {
    if (!statSync(path).isDirectory()) return [resolve(path)];
  } catch (error) {
    throw unreadable(path, error);
  }
  const ignore = ["**/node_modules", "**/*.d.ts", "**/site-packages"];
  const found = await glob(PROGRAM_PATTERN, { cwd: resolve(path), ignore, caseSensitiveMatch: false });
  return found.map((file) => resolve(path, file));
}
