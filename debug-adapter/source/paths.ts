import { realpathSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";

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
export class Spellings {
  private readonly spelt = new Map<string, string>();
  private readonly answers = new Map<string, string>();

  learn(path: string): void {
    this.spelt.set(pathKey(path), path);
    this.spelt.set(pathKey(dirname(path)), dirname(path));
    this.answers.clear();
  }

  of(path: string): string {
    const answer = this.answers.get(path) ?? this.find(path) ?? path;
    this.answers.set(path, answer);
    return answer;
  }

  site<Place extends { file: string }>(site: Place): Place {
    return { ...site, file: this.of(site.file) };
  }

  private find(path: string): string | undefined {
    const known = this.spelt.get(pathKey(path));
    if (known !== undefined || dirname(path) === path) return known;
    const folder = this.find(dirname(path));
    return folder === undefined ? undefined : join(folder, basename(path));
  }
}
