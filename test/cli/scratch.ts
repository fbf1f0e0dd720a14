import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterAll } from "vitest";

export const PRELUDE = `import * as MPI from "rankscope"; const world = MPI.COMM_WORLD, { rank, size } = world, box = new Int32Array(1);`;

/** Temporary folders that last as long as the test file. */
export function scratch() {
  const root = realpathSync.native(mkdtempSync(join(tmpdir(), "rankscope-")));
  afterAll(() => rmSync(root, { recursive: true, force: true }));
  let count = 0;

  /** A new folder with these files in it. */
  const folder = (files: Record<string, string | Uint8Array>): string => {
    const path = join(root, String(count++));
    mkdirSync(path);
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(dirname(join(path, name)), { recursive: true });
      writeFileSync(join(path, name), content);
    }
    return path;
  };
  /** A program whose `body` starts on line 2, and has MPI, world, rank, size and box. */
  const program = (body: string): string => join(folder({ "program.ts": `${PRELUDE}\n${body}\n` }), "program.ts");
  return { folder, program };
}
