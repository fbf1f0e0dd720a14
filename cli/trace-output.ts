// What `export` and `view` share: writing a file that is made from a saved trace.
import { statSync } from "node:fs";
import { LaunchError } from "../runtime/support/launch-error";
import type { Write } from "../runtime/trace/export/exporter";
import { TraceFile } from "../runtime/trace-files/trace-file";

const BATCH_CHARACTERS = 1 << 16;

/** An older file at `out` stays as it is unless `produce` returns. */
export function writeDerived<Result>(tracePath: string, out: string, produce: (write: Write) => Result): Result {
  if (isSameFile(tracePath, out)) throw new LaunchError(`--out names the trace itself, ${out}; choose another file`);
  const file = new TraceFile(out, "the file");
  let batch = "";
  let failure: unknown;
  const flush = (): void => {
    // A reader takes what its handler throws for damage to the trace, so the failure is thrown again below.
    try {
      file.write(Buffer.from(batch));
    } catch (error) {
      failure ??= error;
      throw error;
    }
    batch = "";
  };
  try {
    const result = produce((text) => {
      batch += text;
      if (batch.length >= BATCH_CHARACTERS) flush();
    });
    if (failure) throw failure;
    flush();
    file.commit();
    return result;
  } finally {
    file.close();
  }
}

function isSameFile(first: string, second: string): boolean {
  try {
    const [a, b] = [first, second].map((path) => statSync(path, { bigint: true }));
    return a.ino === b.ino && a.dev === b.dev;
  } catch {
    // One of them is not there.
    return false;
  }
}
