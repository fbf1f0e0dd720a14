import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import type { Site } from "../runtime/trace/events";

/** The same for all spellings of one file: through links, and in any letter case where that does not count. */
export function pathKey(path: string): string {
  let real: string;
  try {
    real = realpathSync.native(path);
  } catch {
    real = resolve(path);
  }
  return process.platform === "win32" || process.platform === "darwin" ? real.toLowerCase() : real;
}

/** Names files as the client does, so that a stop opens no second editor on the same file. */
export class ClientPaths {
  private readonly known = new Map<string, string>();
  private readonly answers = new Map<string, string>();

  learn(path: string): void {
    this.known.set(pathKey(path), path);
    this.known.set(pathKey(dirname(path)), dirname(path));
    this.answers.clear();
  }

  of(path: string): string {
    const answer = this.answers.get(path) ?? this.find(path) ?? path;
    this.answers.set(path, answer);
    return answer;
  }

  site<Where extends Site>(site: Where): Where {
    const callers = site.callers && { callers: site.callers.map((caller) => this.site(caller)) };
    return { ...site, ...callers, file: this.of(site.file) };
  }

  private find(path: string): string | undefined {
    const found = this.known.get(pathKey(path));
    if (found !== undefined || dirname(path) === path) return found;
    const folder = this.find(dirname(path));
    return folder === undefined ? undefined : join(folder, basename(path));
  }
}
