// Compiles dist/core.wasm. AssemblyScript takes seconds to load, so the result is kept until a source changes.
import { createHash } from "node:crypto";
import { copyFileSync, existsSync, mkdirSync, readFileSync, renameSync } from "node:fs";
import { join } from "node:path";

const FOLDER = "runtime/engine/embedded/core";
const SOURCES = ["core.as.ts", "clock.as.ts", "memory.as.ts", "records.as.ts", "wait.as.ts", "../shared/layout.ts"];
const CACHE = join(".cache", "core");
const OPTIONS = [
  ...["-O3", "--noAssert", "--runtime", "stub", "--enable", "threads"],
  // The job's memory, of any size. The core has no data of its own in it.
  ...["--importMemory", "--noExportMemory", "--sharedMemory", "--initialMemory", "1", "--maximumMemory", "65536"],
];

/** Not a literal in the `import`, since the package's declarations would replace Node's globals. */
const COMPILER = "assemblyscript/asc";
type Compiler = { main(args: string[]): Promise<{ error: Error | null; stderr: object }> };

export async function buildCore(output: string): Promise<void> {
  const hash = createHash("sha256").update(OPTIONS.join());
  for (const source of SOURCES) hash.update(readFileSync(join(FOLDER, source)));
  const cached = join(CACHE, `${hash.digest("hex").slice(0, 12)}.wasm`);
  if (!existsSync(cached)) {
    mkdirSync(CACHE, { recursive: true });
    const part = `${cached}.${process.pid}.wasm`;
    const { main }: Compiler = await import(COMPILER);
    const { error, stderr } = await main([`${FOLDER}/${SOURCES[0]}`, "--outFile", part, ...OPTIONS]);
    if (error) throw new Error(`${stderr}`);
    renameSync(part, cached);
  }
  copyFileSync(cached, output);
}
