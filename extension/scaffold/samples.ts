import { existsSync, readFileSync } from "node:fs";
import { basename, dirname, join, posix } from "node:path";
import { globSync } from "tinyglobby";

export interface Sample {
  /** Its folder among the samples: "collectives". */
  topic: string;
  name: string;
  /** The comment after its header. */
  summary: string;
  /** Relative to the samples: the program, then its expected output and the modules that it needs. */
  files: string[];
}

const RELATIVE_PATH = /["'](\.\.?\/[^"']+)["']/g;

function filesOf(root: string, file: string, found = new Set<string>()): Set<string> {
  if (found.has(file) || !existsSync(join(root, file))) return found;
  found.add(file);
  if (!file.endsWith(".ts")) return found;
  filesOf(root, file.replace(/\.ts$/, ".expected"), found);
  for (const [, path] of readFileSync(join(root, file), "utf8").matchAll(RELATIVE_PATH)) {
    filesOf(root, posix.join(posix.dirname(file), `${path.replace(/\.[jt]s$/, "")}.ts`), found);
  }
  return found;
}

/** The programs under `root`, by topic. */
export function listSamples(root: string): Sample[] {
  // The vitest example is a project of its own, which needs its packages installed.
  const programs = globSync("**/*.ts", { cwd: root, ignore: ["vitest/**"] }).sort();
  return programs.flatMap((file) => {
    const comment = /^\/\/ @mpi.*\n((?:\/\/.*\n)*)/.exec(readFileSync(join(root, file), "utf8"));
    if (!comment) return [];
    const summary = comment[1]
      .replace(/^\/\/ ?/gm, "")
      .replaceAll("\n", " ")
      .trim();
    return [{ topic: dirname(file), name: basename(file, ".ts"), summary, files: [...filesOf(root, file)] }];
  });
}
