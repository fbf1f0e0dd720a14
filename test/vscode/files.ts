import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { name, version } from "../../package.json";

export const ROOT = join(__dirname, "..", "..");

/** Contents by relative path. */
export type Files = Record<string, string | Uint8Array>;

export function writeFiles(folder: string, files: Files): void {
  mkdirSync(folder, { recursive: true });
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
}

export function packagedVsix(): string {
  const path = join(ROOT, `${name}-${version}.vsix`);
  if (!existsSync(path)) throw new Error(`${path} is missing. Run "npm run package" first.`);
  return path;
}
