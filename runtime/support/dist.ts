import { existsSync } from "node:fs";
import { join } from "node:path";

// Bundled, this file lies in dist/. Under the tests and benchmarks it lies among the sources.
const DIST = existsSync(join(__dirname, "rank.js")) ? __dirname : join(__dirname, "..", "..", "dist");

/** The path of a file that the build has made. */
export function distFile(name: string): string {
  return join(DIST, name);
}
