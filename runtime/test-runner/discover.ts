import { realpathSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { glob } from "tinyglobby";
import { HeaderError, readHeader } from "../compiler/header";
import { EXTENSIONS } from "../compiler/native/languages";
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

/** Empty for a file with no header. */
export function testsIn(file: string): TestCase[] {
  try {
    const header = readHeader(file);
    if (!header) return [];
    const counts = header.ranks.length > 0 ? header.ranks : [DEFAULT_SETTINGS.ranks];
    return counts.map((ranks) => ({ file, line: header.line, ranks }));
  } catch (error) {
    if (!(error instanceof LaunchError)) throw error;
    return [{ file, line: error instanceof HeaderError ? error.line : 1 }];
  }
}

export async function filesAt(path: string): Promise<string[]> {
  try {
    if (!statSync(path).isDirectory()) return [resolve(path)];
  } catch (error) {
    throw unreadable(path, error);
  }
  const ignore = ["**/node_modules", "**/*.d.ts"];
  const found = await glob(PROGRAM_PATTERN, { cwd: resolve(path), ignore, caseSensitiveMatch: false });
  return found.map((file) => resolve(path, file));
}
