import { existsSync, readdirSync, realpathSync, statSync } from "node:fs";
import { join, resolve } from "node:path";
import { DEFAULT_SETTINGS } from "../../trace/header";
import { HeaderError, readHeader } from "../header";
import { LaunchError } from "../launch-error";
import { unreadable } from "../text-file";

export const PROGRAM_PATTERN = "**/*.{ts,mts,cts,js,mjs,cjs}";
const PROGRAM_NAME = /(?<!\.d)\.[cm]?[jt]s$/i;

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
export function findTests(paths: readonly string[]): TestCase[] {
  const byRealPath = new Map<string, string>();
  for (const path of paths) {
    for (const file of filesAt(path)) {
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

/** The file itself, or whatever may be a program under the folder. */
export function filesAt(path: string): string[] {
  const visited = new Set<string>();
  const under = (folder: string): string[] => {
    // Links may lead in a circle, or nowhere.
    const real = realpathSync.native(folder);
    if (visited.has(real)) return [];
    visited.add(real);
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const inner = join(folder, entry.name);
      const isLink = entry.isSymbolicLink();
      if (entry.name.startsWith(".") || entry.name === "node_modules" || (isLink && !existsSync(inner))) return [];
      const kind = isLink ? statSync(inner) : entry;
      if (kind.isDirectory()) return under(inner);
      return kind.isFile() && PROGRAM_NAME.test(entry.name) ? [inner] : [];
    });
  };
  try {
    return statSync(path).isDirectory() ? under(resolve(path)) : [resolve(path)];
  } catch (error) {
    throw unreadable((error as NodeJS.ErrnoException).path ?? path, error);
  }
}
