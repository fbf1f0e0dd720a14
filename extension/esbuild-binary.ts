import { chmodSync, existsSync, statSync } from "node:fs";
import { distFile } from "../runtime/support/dist";

/** A .vsix that was packed or unpacked on Windows has lost its executable bits. */
export function makeEsbuildExecutable(): void {
  // The Node that runs programs may be of another architecture than VS Code.
  for (const architecture of ["x64", "arm64"]) {
    const binary = distFile(`node_modules/@esbuild/${process.platform}-${architecture}/bin/esbuild`);
    if (existsSync(binary) && (statSync(binary).mode & 0o100) === 0) chmodSync(binary, 0o755);
  }
}
