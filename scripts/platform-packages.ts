// npm installs native binaries for this machine only. The .vsix needs those of every platform that it serves.
import { execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";

const CACHE = ".cache/platform-packages";
export const PLATFORMS = ["win32", "darwin", "linux"].flatMap((system) => [`${system}-x64`, `${system}-arm64`]);

interface LockedPackage {
  name: string;
  version: string;
  integrity: string;
  archive: string;
}

function lockedPackages(platforms: readonly string[]): LockedPackage[] {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8"));
  const names = platforms.flatMap((platform) => [`@esbuild/${platform}`, `@koromix/koffi-${platform}`]);
  return names.map((name) => {
    const { version, integrity } = packages[`node_modules/${name}`];
    return { name, version, integrity, archive: join(CACHE, `${name.slice(1).replace("/", "-")}-${version}.tgz`) };
  });
}

function download(packages: LockedPackage[]): void {
  const npm = process.env.npm_execpath;
  if (!npm) throw new Error('Run this script as "npm run package".');
  mkdirSync(CACHE, { recursive: true });
  const specs = packages.map(({ name, version }) => `${name}@${version}`);
  execFileSync(process.execPath, [npm, "pack", "--loglevel=error", "--prefer-offline", ...specs], { cwd: CACHE });
}

/** Unpacks esbuild's and koffi's binaries for these platforms into this node_modules folder, as the lock file has them. */
export function addPlatformPackages(modules: string, platforms: readonly string[]): void {
  const packages = lockedPackages(platforms);
  const missing = packages.filter(({ archive }) => !existsSync(archive));
  if (missing.length > 0) download(missing);
  for (const { name, integrity, archive } of packages) {
    const bytes = readFileSync(archive);
    if (`sha512-${createHash("sha512").update(bytes).digest("base64")}` !== integrity) {
      rmSync(archive);
      throw new Error(`The download of ${name} does not match package-lock.json. Try again.`);
    }
    const folder = join(modules, name);
    mkdirSync(folder, { recursive: true });
    execFileSync("tar", ["-xzf", "-", "--strip-components=1"], { cwd: folder, input: bytes });
  }
}
