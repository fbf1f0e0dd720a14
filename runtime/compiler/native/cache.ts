// Where compiled tracers and programs are kept.
import { createHash } from "node:crypto";
import { accessSync, constants, lstatSync, mkdirSync, readdirSync, rmSync, statSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { LaunchError } from "../../support/launch-error";

export function digestOf(...parts: readonly (string | Uint8Array)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(part).update("\0");
  return hash.digest("hex").slice(0, 12);
}

/** Creates the folder of this name in the cache. Throws a LaunchError. */
export function cacheFolder(name: string, env: NodeJS.ProcessEnv): string {
  const usual = join(env.XDG_CACHE_HOME || join(env.HOME || homedir(), ".cache"), "rankscope");
  const temporary = join(tmpdir(), `rankscope-cache-${process.getuid?.()}`);
  const roots = env.RANKSCOPE_CACHE ? [resolve(env.RANKSCOPE_CACHE)] : [usual, temporary];
  for (const root of roots) {
    try {
      mkdirSync(root, { recursive: true, mode: 0o700 });
      // Anyone can make a folder there, and its code would be run.
      if (root === temporary && lstatSync(root).uid !== process.getuid?.()) continue;
      mkdirSync(join(root, name), { recursive: true });
      accessSync(join(root, name), constants.W_OK);
      return join(root, name);
    } catch {
      // The next may do.
    }
  }
  throw new LaunchError(`cannot write to the cache ${roots[0]}; name another folder in RANKSCOPE_CACHE`);
}

/** Removes the entries that have not changed for this long. */
export function removeOlder(folder: string, ageMs: number, matching = /./): void {
  for (const name of readdirSync(folder).filter((entry) => matching.test(entry))) {
    const changedMs = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - changedMs > ageMs) rmSync(join(folder, name), { recursive: true, force: true });
  }
}
