import { expect, test } from "vitest";
import { languageOf } from "../../runtime/support/languages";
import { kindOfFile } from "./file-kind";

const IMPORT = 'import * as MPI from "rankscope";\n';

test.each([
  ["program", "a.ts", `${IMPORT}MPI.COMM_WORLD.barrier();`],
  ["program", "a.ts", `${IMPORT}export function main() {\n  MPI.COMM_WORLD.barrier();\n}\nmain();`],
  ["module", "a.ts", `${IMPORT}/*\nWaits.\n*/\nexport function wait() {\n  MPI.COMM_WORLD.barrier();\n}`],
  ["other", "a.ts", `// ${IMPORT}run();`],
  ["other", "a.ts", 'import type { Comm } from "rankscope";'],
  ["program", "a.c", "#include <mpi.h>\nint main(void) {}"],
  ["module", "a.c", "#include <mpi.h>\nvoid exchange(void) {}"],
  ["other", "a.c", "/* #include <mpi.h> */\nint main(void) {}"],
  ["module", "a.f90", "module halo\n  use mpi\nend module"],
  ["program", "a.py", "from mpi4py import MPI"],
  ["other", "a.py", "compile('mpi4py')"],
])("%s: %s with %j", (kind, path, text) => {
  expect(kindOfFile(text, path, languageOf(path)!)).toBe(kind);
});
